"""Relieve overloaded lines by a dual simplex that holds only those lines, and prove what it finds.

A state seldom overloads more than a few lines, so the basis is tiny, and this takes microseconds where HiGHS takes
hundreds. Its answer counts only if the flows are within ratings and a bound from its prices meets its cost.

Each item has two columns, a move up and a move down from where it stands, each at a tiny extra cost. So of equal
optima it finds the one nearest the start. Row i says: base + sensitivities · moves = slack. An island's slack is
zero, and a line's is its flow.
"""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy.dispatch import Items, at_item, inject, total_cost
from gridlife.adequacy.network import FLOW_TOLERANCE_MW, Network, solve_in_place, worst_line
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import exact, exact_inline

MOST_ROWS = 200
#: How far the cost may lie above its bound.
PROOF_TOLERANCE_MW = 1e-5
_LEAST_PIVOT = 1e-9
_BASE, _RIGHT, _BASIC_VALUE, _DUAL, _ENTERING = range(5)
_INJECTION, _PRICE, _ALPHA = range(3)


class Simplex(NamedTuple):
    """This is the solver's scratch. Columns 2j and 2j + 1 are item j's moves, and the rows' slacks follow."""

    perturbations: Floats
    cost: Floats
    least: Floats
    most: Floats
    #: Of a column that is not basic; zero for one that is.
    value: Floats
    is_basic: Flags
    basis: Integers
    inverse: Floats
    sensitivities: Floats
    by_row: Floats
    by_node: Floats
    moves_mw: Floats
    candidates: Integers
    ratios: Floats
    alphas: Floats


def simplex_for(items: Items, nodes: int, loads_mw: Floats, most_rows: int = MOST_ROWS) -> Simplex:
    """Allocate the solver, and perturb the costs.

    A load is dearer to move than supply, and the smaller the dearer. No two perturbations are equal, so the solver
    cannot cycle.
    """
    count = len(items.cost)
    rows = min(most_rows, 4 * nodes + 8)
    perturbations = 1e-10 * (1 + np.arange(count) * 0.6180339887 % 1)
    ranks = np.argsort(np.argsort(-loads_mw, kind="stable"))
    perturbations[items.first_load : items.first_link] = 1e-7 * (1 + ranks / len(ranks))
    columns = 2 * count + rows
    cost, least, most, value, ratios, alphas = np.zeros((6, columns))
    return Simplex(
        perturbations=perturbations,
        cost=cost,
        least=least,
        most=most,
        value=value,
        is_basic=np.zeros(columns, np.bool_),
        basis=np.zeros(rows, np.int64),
        inverse=np.zeros((rows, rows)),
        sensitivities=np.zeros((rows, nodes)),
        by_row=np.zeros((5, rows)),
        by_node=np.zeros((3, nodes)),
        moves_mw=np.zeros(count),
        candidates=np.zeros(columns, np.int64),
        ratios=ratios,
        alphas=alphas,
    )


@exact
def relieve(net: Network, items: Items, lp: Simplex, islands: int, island_prices: Floats) -> int:
    """Move the items, which must balance in each island, to an optimum. Return the rows used, or 0 on giving up."""
    if islands > len(lp.basis):
        return 0
    rows = _start(net, items, lp, islands, island_prices)
    injections = lp.by_node[_INJECTION]
    for _ in range(20 * len(lp.basis)):
        leaving = _worst_basic(items, lp, rows)
        if leaving >= 0:
            if not _pivot(items, lp, rows, leaving):
                return 0
            continue
        for row in range(rows):
            column = lp.basis[row]
            if column < 2 * len(lp.moves_mw):
                lp.moves_mw[column // 2] += lp.by_row[_BASIC_VALUE, row] * (1 - 2 * (column % 2))
        for item in range(len(lp.moves_mw)):
            moved_mw = items.value_mw[item] + lp.moves_mw[item]
            lp.moves_mw[item] = min(max(moved_mw, items.lower_mw[item]), items.upper_mw[item])
        inject(items, lp.moves_mw, injections)
        line = worst_line(net, injections)
        if line == -1:
            for item in range(len(lp.moves_mw)):
                items.value_mw[item] = lp.moves_mw[item]
            return rows
        if line == -2 or rows == len(lp.basis):
            return 0
        _add_line(net, items, lp, rows, line)
        rows += 1
    return 0


@exact_inline
def _start(net: Network, items: Items, lp: Simplex, islands: int, island_prices: Floats) -> int:
    """Set up a basis of one slack for each island, and return its number of rows."""
    first_slack = 2 * len(items.cost)
    for row in range(islands):
        slack = first_slack + row
        lp.cost[slack] = -island_prices[row]
        lp.least[slack] = 0.0
        lp.most[slack] = 0.0
        lp.value[slack] = 0.0
        lp.basis[row] = slack
        lp.is_basic[slack] = True
        lp.by_row[_BASE, row] = 0.0
        for other in range(islands):
            lp.inverse[row, other] = -1.0 if other == row else 0.0
        for node in range(len(net.island)):
            lp.sensitivities[row, node] = net.island[node] == row
    prices = lp.by_node[_PRICE]
    for node in range(len(prices)):
        prices[node] = island_prices[net.island[node]]
    for item in range(len(items.cost)):
        up = 2 * item
        down = 2 * item + 1
        price = at_item(items, prices, item)
        lp.cost[up], lp.cost[down] = (
            lp.perturbations[item] + items.cost[item],
            lp.perturbations[item] - items.cost[item],
        )
        lp.most[up] = items.upper_mw[item] - items.value_mw[item]
        lp.most[down] = items.value_mw[item] - items.lower_mw[item]
        lp.value[up] = lp.most[up] if lp.cost[up] < price else 0.0
        lp.value[down] = lp.most[down] if lp.cost[down] < -price else 0.0
        lp.is_basic[up] = lp.is_basic[down] = False
    return islands


@exact_inline
def _dot(first: Floats, second: Floats, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += first[k] * second[k]
    return total


@exact_inline
def _over_rows(lp: Simplex, weights: Floats, rows: int, by_node: Floats) -> None:
    """Fill `by_node` with the weighted sum of the rows' sensitivities."""
    for node in range(len(by_node)):
        by_node[node] = 0.0
    for row in range(rows):
        weight = weights[row]
        if weight != 0.0:
            for node in range(len(by_node)):
                by_node[node] += weight * lp.sensitivities[row, node]


@exact_inline
def _entry(items: Items, lp: Simplex, row: int, column: int) -> float:
    """Return one entry of the constraint matrix."""
    if column >= 2 * len(items.cost):
        return -1.0 if column - 2 * len(items.cost) == row else 0.0
    return at_item(items, lp.sensitivities[row], column // 2) * (1 - 2 * (column % 2))


@exact_inline
def _worst_basic(items: Items, lp: Simplex, rows: int) -> int:
    """Fill the moves of the other columns and the basic values. Return the row furthest out of bounds, or -1."""
    right = lp.by_row[_RIGHT]
    first_slack = 2 * len(items.cost)
    for row in range(rows):
        right[row] = lp.value[first_slack + row] - lp.by_row[_BASE, row]
    for item in range(len(lp.moves_mw)):
        move_mw = lp.moves_mw[item] = lp.value[2 * item] - lp.value[2 * item + 1]
        if move_mw != 0.0:
            for row in range(rows):
                right[row] -= move_mw * at_item(items, lp.sensitivities[row], item)
    worst = -1
    most_mw = FLOW_TOLERANCE_MW / 100
    for row in range(rows):
        value = lp.by_row[_BASIC_VALUE, row] = _dot(lp.inverse[row], right, rows)
        out_mw = max(value - lp.most[lp.basis[row]], lp.least[lp.basis[row]] - value)
        if out_mw > most_mw:
            worst = row
            most_mw = out_mw
    return worst


@exact
def _find_prices(items: Items, lp: Simplex, rows: int, is_perturbed: bool) -> None:
    """Fill the rows' duals and the nodes' prices, from the perturbed costs or the true ones."""
    duals = lp.by_row[_DUAL]
    for row in range(rows):
        duals[row] = 0.0
    for row in range(rows):
        column = lp.basis[row]
        cost = lp.cost[column]
        if not is_perturbed and column < 2 * len(items.cost):
            cost = items.cost[column // 2] * (1 - 2 * (column % 2))
        for other in range(rows):
            duals[other] += cost * lp.inverse[row, other]
    _over_rows(lp, duals, rows, lp.by_node[_PRICE])


@exact_inline
def _list_candidates(items: Items, lp: Simplex, rows: int, leaving: int, sign: float) -> int:
    """List the columns that can bring the leaving one back, each with the change of price at which it would."""
    _find_prices(items, lp, rows, True)
    _over_rows(lp, lp.inverse[leaving], rows, lp.by_node[_ALPHA])
    first_slack = 2 * len(items.cost)
    listed = 0
    for column in range(first_slack + rows):
        if lp.is_basic[column] or lp.most[column] <= lp.least[column]:
            continue
        way = 1.0 - 2 * (column % 2)
        if column < first_slack:
            alpha = way * at_item(items, lp.by_node[_ALPHA], column // 2)
        else:
            alpha = -lp.inverse[leaving, column - first_slack]
        side = 1.0 if lp.value[column] == lp.least[column] else -1.0
        if sign * side * alpha > _LEAST_PIVOT:
            if column < first_slack:
                price = way * at_item(items, lp.by_node[_PRICE], column // 2)
            else:
                price = -lp.by_row[_DUAL, column - first_slack]
            lp.candidates[listed], lp.alphas[listed] = column, abs(alpha)
            lp.ratios[listed] = max(side * (lp.cost[column] - price), 0.0) / abs(alpha)
            listed += 1
    return listed


@exact_inline
def _pivot(items: Items, lp: Simplex, rows: int, leaving: int) -> bool:
    """Swap a column into the basis by the bound-flipping ratio test, and return whether one could be found.

    A column too short to do the whole job goes to its other bound, and the next cheapest is tried.
    """
    old = lp.basis[leaving]
    value = lp.by_row[_BASIC_VALUE, leaving]
    bound = lp.most[old] if value > lp.most[old] else lp.least[old]
    listed = _list_candidates(items, lp, rows, leaving, 1.0 if value > bound else -1.0)
    left_mw = abs(value - bound)
    while True:
        if listed == 0:
            return False
        best = 0
        for k in range(1, listed):
            if lp.ratios[k] < lp.ratios[best]:
                best = k
        new = lp.candidates[best]
        left_mw -= lp.alphas[best] * (lp.most[new] - lp.least[new])
        if left_mw <= FLOW_TOLERANCE_MW / 1000:
            break
        lp.value[new] = lp.most[new] if lp.value[new] == lp.least[new] else lp.least[new]
        listed -= 1
        lp.candidates[best] = lp.candidates[listed]
        lp.ratios[best] = lp.ratios[listed]
        lp.alphas[best] = lp.alphas[listed]

    entries = lp.by_row[_RIGHT]
    entering = lp.by_row[_ENTERING]
    for row in range(rows):
        entries[row] = _entry(items, lp, row, new)
    for row in range(rows):
        entering[row] = _dot(lp.inverse[row], entries, rows)
    for other in range(rows):
        lp.inverse[leaving, other] /= entering[leaving]
    for row in range(rows):
        if row != leaving:
            for other in range(rows):
                lp.inverse[row, other] -= entering[row] * lp.inverse[leaving, other]
    lp.basis[leaving] = new
    lp.is_basic[new] = True
    lp.is_basic[old] = False
    lp.value[new] = 0.0
    lp.value[old] = bound
    return True


@exact
def _add_line(net: Network, items: Items, lp: Simplex, row: int, line: int) -> None:
    """Add a row for an overloaded line, with its slack in the basis."""
    sensitivities = lp.sensitivities[row]
    entries = lp.by_row[_RIGHT]
    slack = 2 * len(items.cost) + row
    for node in range(len(sensitivities)):
        sensitivities[node] = 0.0
    sensitivities[net.from_node[line]], sensitivities[net.to_node[line]] = net.susceptance[line], -net.susceptance[line]
    solve_in_place(net, sensitivities)
    inject(items, items.value_mw, lp.by_node[_INJECTION])
    lp.by_row[_BASE, row] = _dot(sensitivities, lp.by_node[_INJECTION], len(sensitivities))
    lp.cost[slack], lp.least[slack], lp.most[slack] = 0.0, -net.rating_mw[line], net.rating_mw[line]
    lp.basis[row] = slack
    lp.is_basic[slack] = True
    lp.value[slack] = 0.0
    for other in range(row):
        entries[other] = _entry(items, lp, row, lp.basis[other])
    for other in range(row):
        lp.inverse[other, row] = lp.inverse[row, other] = 0.0
        for basic in range(row):
            lp.inverse[row, other] += entries[basic] * lp.inverse[basic, other]
    lp.inverse[row, row] = -1.0


@exact
def prove(items: Items, lp: Simplex, rows: int, prices: Floats) -> bool:
    """Fill each node's price, and say whether they show that no dispatch costs less.

    For any prices, the least of cost less payments, with each item and each flow free in its own bounds, is a bound.
    """
    _find_prices(items, lp, rows, False)
    for node in range(len(prices)):
        prices[node] = lp.by_node[_PRICE, node]
    bound = 0.0
    for item in range(len(items.cost)):
        margin = items.cost[item] - at_item(items, prices, item)
        bound += min(margin * items.lower_mw[item], margin * items.upper_mw[item])
    for row in range(rows):
        bound -= abs(lp.by_row[_DUAL, row]) * lp.most[2 * len(items.cost) + row]
    return total_cost(items) <= bound + PROOF_TOLERANCE_MW
