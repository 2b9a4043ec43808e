"""Solve the whole linear programme in HiGHS, with warm starts, for the states that the dual simplex cannot prove."""

import highspy
import numpy as np
from scipy import sparse

from gridlife.adequacy.dispatch import Items
from gridlife.adequacy.network import Network
from gridlife.core.arrays import Floats, Integers


class WarmProgramme:
    """Columns are items, flows and angles. Rows balance each node, and tie each flow to its angles."""

    def __init__(self, net: Network, items: Items) -> None:
        self._net = net
        self._items = items
        nodes = len(net.island)
        lines = len(net.is_up)
        links = items.other_node >= 0

        def at_nodes(places: Integers, weights: Floats | float) -> sparse.coo_array:
            return sparse.coo_array(
                (np.ones(len(places)) * weights, (places, np.arange(len(places)))), (nodes, len(places))
            )

        injected = at_nodes(items.node, 1.0) - at_nodes(np.maximum(items.other_node, 0), links.astype(np.float64))
        arriving = at_nodes(net.to_node, 1.0) - at_nodes(net.from_node, 1.0)
        blocks = [[injected, arriving, None], [None, sparse.eye_array(lines), (arriving * net.susceptance).T]]
        matrix = sparse.block_array(blocks, format="csc")
        programme = highspy.HighsLp()
        programme.num_row_, programme.num_col_ = matrix.shape
        programme.col_cost_ = np.append(items.cost, np.zeros(lines + nodes))
        programme.col_lower_ = np.full(matrix.shape[1], -np.inf)
        programme.col_upper_ = np.full(matrix.shape[1], np.inf)
        programme.row_lower_ = programme.row_upper_ = np.zeros(matrix.shape[0])
        programme.a_matrix_.start_ = matrix.indptr
        programme.a_matrix_.index_ = matrix.indices
        programme.a_matrix_.value_ = matrix.data
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.passModel(programme)
        self._was_up = np.ones(lines, np.bool_)

    def solve(self, prices: Floats) -> None:
        """From the items' bounds and the lines that are up, fill the items' values and the nodes' prices."""
        net = self._net
        items = self._items
        highs = self._highs
        limits_mw = np.where(net.is_up, net.rating_mw, 0)
        lower = np.append(items.lower_mw, -limits_mw)
        upper = np.append(items.upper_mw, limits_mw)
        highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        for line in np.flatnonzero(net.is_up != self._was_up).tolist():
            slack = 0.0 if net.is_up[line] else np.inf
            highs.changeRowBounds(len(prices) + line, -slack, slack)
        self._was_up[:] = net.is_up
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
        solution = highs.getSolution()
        items.value_mw[:] = np.clip(solution.col_value[: len(items.cost)], items.lower_mw, items.upper_mw)
        prices[:] = solution.row_dual[: len(prices)]
