"""The cheapest rules whose expected spending keeps within the budgets.

Without budgets each row takes its own best rule. With them, tolls bring the fleet near to the budgets, and a
mixed-integer programme makes the last choices, among the rows where they matter most.
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.plan.following import follow
from gridlife.plan.problem import Problem, Rules, only_forced
from gridlife.plan.programme import Programme
from gridlife.plan.tolls import Tolls

#: At an effort of one: the rows whose rules are chosen again, the other rules that they are offered, and those among
#: which whole numbers are sought; then the gap or the nodes that end that search.
_OPEN_ROWS, _OFFERS, _WHOLE_OFFERS, _GAP, _MOST_NODES = 1000, 3000, 400, 1e-3, 30
_CORRECTIONS = 3
_ROUNDING = 1e-9


class Solution(NamedTuple):
    rules: Rules
    #: The most that other rules could save, as a share of the cost.
    gap: float
    #: By year: what one more unit of that year's budget would save, if units could be split.
    tolls: Floats


class _Offers(NamedTuple):
    """Rules with one unit's figures: its cost, and its spending by year."""

    rules: Rules
    costs: Floats
    spending: Floats

    @classmethod
    def of(cls, problem: Problem, rules: Rules) -> "_Offers":
        followed = follow(problem, rules)
        return cls(rules, followed.mean_costs, followed.spending(problem, rules))

    @classmethod
    def joined(cls, *parts: "_Offers") -> "_Offers":
        rules, costs, spending = zip(*parts, strict=True)
        return cls(Rules.joined(list(rules)), np.concatenate(costs), np.concatenate(spending))

    def take(self, chosen: Integers | Flags) -> "_Offers":
        return _Offers(self.rules.take(chosen), self.costs[chosen], self.spending[chosen])

    @property
    def total_cost(self) -> float:
        return float(self.rules.units @ self.costs)

    @property
    def total_spending(self) -> Floats:
        return np.asarray(self.rules.units @ self.spending)


def solve(problem: Problem, effort: float = 1.0) -> Solution:
    """An effort of zero is for a sketch: it stops sooner, and only rounds."""
    free, budgets = Rules.of(problem), problem.budgets
    if np.isinf(budgets).all() or (_Offers.of(problem, free).total_spending <= budgets * (1 + _ROUNDING)).all():
        return Solution(free, 0.0, np.zeros(len(budgets)))
    search, surplus = Tolls(problem, effort), np.zeros(len(budgets))
    for _ in range(_CORRECTIONS if search.is_sampled else 1):
        rules, expected, tolls = search.search(budgets - surplus, _GAP / (10 * effort or 1))
        near, before = _Offers.of(problem, rules), surplus
        surplus = near.total_spending - expected
        if (np.abs(surplus - before) <= 0.01 * np.abs(budgets)).all():
            break
    chosen = _settle(problem, near, tolls, effort)
    return Solution(chosen.rules, _gap(problem, chosen, tolls) if effort else np.nan, tolls)


def _gap(problem: Problem, chosen: _Offers, tolls: Floats) -> float:
    """By Lagrange's bound: each row's best rule under the tolls, less the tolls on all that may be spent."""
    best, limits = (
        _Offers.of(problem, Rules.of(problem, tolls=tolls)),
        np.maximum(problem.budgets, chosen.total_spending),
    )
    least = best.costs + best.spending @ tolls
    np.minimum.at(least, chosen.rules.rows, chosen.costs + chosen.spending @ tolls)
    bound = float(problem.units @ least - tolls[tolls > 0] @ limits[tolls > 0])
    return max(chosen.total_cost - bound, 0) / chosen.total_cost if chosen.total_cost > 0 else 0.0


def _settle(problem: Problem, near: _Offers, tolls: Floats, effort: float) -> _Offers:
    """Rules within the budgets."""
    least = _Offers.of(problem, only_forced(problem))
    leeway = np.maximum(least.total_spending - problem.budgets, 0)
    rows = _rows_to_open(problem, near, least, leeway, int(_OPEN_ROWS * max(effort, 0.3)))
    is_open = np.isin(near.rules.rows, rows)
    # A row's first offer is the least that it can do.
    offers = _Offers.joined(least.take(rows), near.take(is_open), _others(problem, rows, tolls, effort))
    budgets = problem.budgets - near.take(~is_open).total_spending
    units = _choose(problem, offers, np.searchsorted(rows, offers.rules.rows), budgets, leeway, effort)
    taken = offers._replace(rules=offers.rules._replace(units=units)).take(units > 0)
    chosen = _Offers.joined(near.take(~is_open), taken)
    return chosen.take(np.argsort(chosen.rules.rows, kind="stable"))


def _rows_to_open(problem: Problem, near: _Offers, least: _Offers, leeway: Floats, count: int) -> Integers:
    """The dearest rows and a spread of the rest. Then more, until doing the least in them all would fit the budgets."""
    by_price = np.argsort(-problem.units * problem.prices.max(axis=1), kind="stable")
    is_open = np.zeros(len(by_price), np.bool_)
    is_open[by_price[: count // 2]] = is_open[by_price[:: max(2 * len(by_price) // count, 1)]] = True
    beyond_least = -problem.units[:, None] * least.spending
    np.add.at(beyond_least, near.rules.rows, near.rules.units[:, None] * near.spending)
    room = (problem.budgets + leeway) - least.total_spending
    while not is_open.all() and (over := beyond_least[~is_open].sum(axis=0) - room).max() > 0:
        freed = np.where(is_open, -np.inf, beyond_least[:, over.argmax()])
        order = np.argsort(-freed, kind="stable")
        is_open[order[: np.searchsorted(np.maximum(freed[order], 0).cumsum(), 2 * over.max()) + 1]] = True
    return np.flatnonzero(is_open)


def _others(problem: Problem, rows: Integers, tolls: Floats, effort: float) -> _Offers:
    """Rules that first act in some year, and then go on or do no more: those that cost least under the tolls."""
    years, count = np.arange(problem.lead_years, len(tolls) + 1), int(_OFFERS * max(effort, 0.3))
    rows = rows[:: -(-len(rows) * len(years) // (4 * count))]
    each = np.repeat(rows, len(years)), tolls, np.tile(years, len(rows))
    offers = _Offers.of(problem, Rules.joined([Rules.of(problem, *each, is_once) for is_once in (False, True)]))
    offers = offers.take(np.unique(np.column_stack([offers.rules.rows, offers.costs]), axis=0, return_index=True)[1])
    costs, best = offers.costs + offers.spending @ tolls, np.full(len(problem.units), np.inf)
    np.minimum.at(best, offers.rules.rows, costs)
    excesses = (costs - best[offers.rules.rows]) / np.maximum(problem.prices[offers.rules.rows].max(axis=1), 1e-300)
    return offers.take(np.argsort(excesses, kind="stable")[:count])


def _choose(
    problem: Problem, offers: _Offers, sets: Integers, budgets: Floats, leeway: Floats, effort: float
) -> Integers:
    """By offer, the units that take it. `sets` gives each one's row, counted from zero."""
    sizes, discounts = offers.rules.units[: sets.max() + 1], problem.discounts[0, : len(budgets)]
    money = float(problem.prices[offers.rules.rows].max(axis=1).mean())
    relaxed = Programme(sizes, discounts, money)
    relaxed.add(sets, offers.costs, offers.spending)
    relaxed.limit(budgets, leeway)
    shares = relaxed.solve()
    units = _rounded(offers, sets, sizes, shares.amounts, shares.excesses, budgets)
    if not effort:
        return units

    # Rows that the programme split, or whose choice was close, are chosen again in whole numbers.
    is_offered = np.abs(shares.amounts - units) > 1e-6
    unused = np.flatnonzero(units == 0)
    is_offered[unused[np.argsort(shares.excesses[unused], kind="stable")[: int(effort * _WHOLE_OFFERS)]]] = True
    open_sets = np.unique(sets[is_offered])
    is_offered[open_sets] = True
    is_offered |= np.isin(sets, open_sets) & (units > 0)
    leeway = np.maximum(leeway, units @ offers.spending - budgets)
    whole = Programme(sizes[open_sets], discounts, money)
    whole.add(np.searchsorted(open_sets, sets[is_offered]), offers.costs[is_offered], offers.spending[is_offered])
    whole.limit(budgets - units[~is_offered] @ offers.spending[~is_offered], leeway)
    better, gap = units.copy(), _GAP / effort**2 * abs(float(units @ offers.costs))
    better[is_offered] = whole.solve_in_whole_numbers(units[is_offered], gap, int(_MOST_NODES * effort**2))
    # The solver's tolerance can let a year pass its budget by a hair.
    return better if (better @ offers.spending <= budgets + leeway + _ROUNDING * money).all() else units


def _rounded(
    offers: _Offers, sets: Integers, sizes: Integers, amounts: Floats, excesses: Floats, budgets: Floats
) -> Integers:
    """Each amount is rounded down, and the rest do the least. They then move to the best offers that still fit."""
    units = np.floor(amounts + _ROUNDING).astype(np.int64)
    units[: len(sizes)] += sizes - np.bincount(sets, units).astype(np.int64)
    left = budgets - units @ offers.spending
    for offer in np.argsort(excesses, kind="stable").tolist():
        least = sets[offer]
        if units[least] and offers.costs[offer] < offers.costs[least]:
            more = offers.spending[offer] - offers.spending[least]
            fitting = (left[more > 0] / more[more > 0] + _ROUNDING).min(initial=units[least])
            moved = int(max(fitting, 0))
            units[least], units[offer], left = units[least] - moved, units[offer] + moved, left - moved * more
    return units
