"""The linear programme that shares budgets between options, by HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from gridlife.core.arrays import Floats, Integers

#: Where a budget cannot be kept, the plan gives up this much saving to pass it by one less.
OVERSPENDING_COST = 10.0


class Shares(NamedTuple):
    #: By option: how many take it, and how much more it costs than the best of its set.
    amounts: Floats
    excesses: Floats
    #: By year: what one more unit of the budget would save.
    tolls: Floats
    spending: Floats
    cost: float


class Programme:
    """Each set has so many to share between its options. An option has a cost, and spends in each year.

    `money` is a typical sum, in which all are given to the solver.
    """

    def __init__(self, set_sizes: Integers, discounts: Floats, money: float) -> None:
        self._highs, self._years, self._money = highspy.Highs(), len(discounts), money or 1.0
        self._highs.silent()
        sizes = np.concatenate([np.zeros(self._years), set_sizes])
        self._highs.addRows(len(sizes), sizes, sizes, 0, [], [], [])
        self._rows = len(sizes)
        self._add_columns(OVERSPENDING_COST * discounts, -sparse.eye_array(self._years, self._rows))

    def add(self, sets: Integers, costs: Floats, spending: Floats) -> None:
        members = sparse.csr_array(
            (np.ones(len(sets)), (np.arange(len(sets)), sets)), (len(sets), self._rows - self._years)
        )
        self._add_columns(costs / self._money, sparse.hstack([sparse.csr_array(spending / self._money), members]))

    def _add_columns(self, costs: Floats, columns: sparse.sparray) -> None:
        columns, count = sparse.csr_array(columns), len(costs)
        limits = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *limits, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)

    def limit(self, budgets: Floats, leeway: Floats) -> None:
        """A year may pass its budget by its leeway, at a cost."""
        years = np.arange(self._years, dtype=np.int32)
        self._highs.changeRowsBounds(self._years, years, np.full(self._years, -np.inf), budgets / self._money)
        self._highs.changeColsBounds(self._years, years, np.zeros(self._years), leeway / self._money)

    def solve(self) -> Shares:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # the last basis may have become too ill-conditioned to start from
            self._highs.run()
        assert self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        solution = self._highs.getSolution()
        return Shares(
            np.maximum(solution.col_value[self._years :], 0),
            np.array(solution.col_dual[self._years :]) * self._money,
            np.maximum(np.negative(solution.row_dual[: self._years]), 0),
            np.add(solution.row_value[: self._years], solution.col_value[: self._years]) * self._money,
            self._highs.getInfo().objective_function_value * self._money,
        )

    def solve_in_whole_numbers(self, start: Integers, gap: float, most_nodes: int) -> Integers:
        """The best amounts found from a feasible start. A limit of nodes repeats, where one of time would not."""
        options = np.arange(len(start), dtype=np.int32) + self._years
        self._highs.changeColsIntegrality(len(start), options, np.full(len(start), highspy.HighsVarType.kInteger))
        self._highs.setSolution(len(start), options, start.astype(np.float64))
        for name, value in {"mip_rel_gap": 0.0, "mip_abs_gap": gap / self._money, "mip_max_nodes": most_nodes}.items():
            self._highs.setOptionValue(name, value)
        self._highs.run()
        solution = self._highs.getSolution()
        return np.round(solution.col_value[self._years :]).astype(np.int64) if solution.value_valid else start
