"""The cheapest schedules within the budgets, by HiGHS.

Without budgets each row takes its own cheapest path. With them, column generation finds the toll on each year's
spending that gives the best lower bound. At those tolls most rows have one clear choice. The arcs that come
nearest to being chosen go to a mixed-integer programme: for a small fleet, all of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.plan.renewal import Renewals
from gridlife.plan.schedules import Problem, Schedules, cheapest_paths, for_all_units, run_to_failure

_BLOCKS, _MOST_ROUNDS = 24, 200
#: At an effort of one: the arcs on offer, and the gap or the nodes that end the search. A time would not repeat.
_MOST_ARCS, _GAP, _MOST_NODES = 1500, 1e-3, 30
_EXACT_BELOW_ARCS = 400


class Solution(NamedTuple):
    schedules: Schedules
    cost: float
    #: No schedules within the budgets cost less.
    bound: float
    #: By year: what one more unit of that year's budget would save, in the relaxed problem.
    tolls: Floats

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0) / self.cost if self.cost > 0 else 0.0


def solve(problem: Problem, effort: float = 1.0) -> Solution:
    """Rows that are the same in every way are solved as one, since ties between them would only slow the search."""
    described = np.column_stack([problem.prices, problem.planned, problem.failed, *problem.renewals])
    _, firsts, kinds = np.unique(described, axis=0, return_index=True, return_inverse=True)
    merged = problem._replace(
        units=np.bincount(kinds, problem.units).astype(np.int64),
        renewals=Renewals._make(part[firsts] for part in problem.renewals),
        prices=problem.prices[firsts],
        planned=problem.planned[firsts],
        failed=problem.failed[firsts],
    )
    solution = _solve(merged, effort)
    # Line up all units by kind, once by their rows and once by their schedules, and cut wherever either changes.
    rows, schedule_order = np.argsort(kinds, kind="stable"), np.argsort(solution.schedules.rows, kind="stable")
    row_ends, own_ends = problem.units[rows].cumsum(), solution.schedules.units[schedule_order].cumsum()
    ends = np.union1d(row_ends, own_ends[own_ends > 0])
    replaces = solution.schedules.replaces[schedule_order[np.searchsorted(own_ends, ends)]]
    return solution._replace(
        schedules=Schedules(rows[np.searchsorted(row_ends, ends)], np.diff(ends, prepend=0), replaces)
    )


def _solve(problem: Problem, effort: float) -> Solution:
    arcs, years = problem.arc_costs(), len(problem.budgets)
    # What no year's budget can buy is no choice at all, and would only weaken the bound.
    arcs[:, 1:-1][problem.prices[:, None] > problem.budgets] = np.inf
    free = for_all_units(problem, cheapest_paths(arcs, problem.prices, np.zeros(years))[1])
    if (free.spending(problem.prices) <= problem.budgets).all():
        return Solution(free, free.cost(problem), free.cost(problem), np.zeros(years))
    tolls, bound = _best_tolls(problem, arcs)
    schedules, restricted_bound, least_left_out = _choose(problem, arcs, tolls, effort)
    # Any schedule that was not on offer costs at least its excess more than the bound.
    return Solution(
        schedules, schedules.cost(problem), max(bound, min(restricted_bound, bound + least_left_out)), tolls
    )


def _best_tolls(problem: Problem, arcs: Floats) -> tuple[Floats, float]:
    """Dantzig and Wolfe's decomposition. A column is a schedule for every row of one block."""
    limited, weights = np.isfinite(problem.budgets), problem.units * problem.prices
    blocks = min(_BLOCKS, len(weights))
    in_block = sparse.csr_array((np.ones(len(weights)), (np.arange(len(weights)) % blocks, np.arange(len(weights)))))
    costs, spending = [in_block @ (problem.units * arcs[:, 0, -1])], [np.zeros((blocks, len(limited)))]
    money, scale = max(problem.budgets[limited].max(), problem.prices.max()), costs[0].sum() / blocks or 1.0
    tolls, best_tolls, best_bound, least = np.zeros(len(limited)), np.zeros(len(limited)), -np.inf, np.inf
    for number in range(_MOST_ROUNDS):
        onward, replaces = cheapest_paths(arcs, problem.prices, tolls)
        if (bound := float(problem.units @ onward[:, 0] - tolls[limited] @ problem.budgets[limited])) > best_bound:
            best_tolls, best_bound = tolls, bound
        if least - best_bound <= 1e-7 * abs(best_bound):
            break
        spending.append(in_block @ (weights[:, None] * replaces))
        costs.append(in_block @ (problem.units * onward[:, 0]) - spending[-1] @ tolls)
        master = linprog(
            np.concatenate(costs) / scale,
            np.vstack(spending).T[limited] / money,
            problem.budgets[limited] / money,
            sparse.hstack([sparse.eye_array(blocks)] * len(costs)),
            np.ones(blocks),
        )
        least, tolls = master.fun * scale, np.zeros(len(limited))
        tolls[limited] = np.maximum(-master.ineqlin.marginals, 0) * scale / money
        # The master's tolls swing widely at first. Steps from the best so far settle sooner.
        tolls = tolls if number % 4 == 3 else (tolls + best_tolls) / 2
    return best_tolls, float(best_bound)


def _excesses(problem: Problem, arcs: Floats, tolls: Floats) -> tuple[Floats, Flags]:
    """For each arc, how much more than its row's best path the best one through it costs. And those best paths."""
    onward, replaces = cheapest_paths(arcs, problem.prices, tolls)
    excess = arcs + np.pad(np.outer(problem.prices, tolls), ((0, 0), (1, 1)))[:, :, None]
    before = np.zeros(onward.shape)
    for node in range(1, onward.shape[1]):
        before[:, node] = (before[:, :node] + excess[:, :node, node]).min(axis=1)
    excess += before[:, :, None]
    excess += (onward - onward[:, :1])[:, None, :]
    return excess, replaces


def _choose(problem: Problem, arcs: Floats, tolls: Floats, effort: float) -> tuple[Schedules, float, float]:
    """The schedules, a bound among those on offer, and the least excess of an arc that was not on offer."""
    excess, replaces = _excesses(problem, arcs, tolls)
    on_path = _arcs_of(replaces)
    most_arcs, others = int(effort * _MOST_ARCS), excess[~on_path & np.isfinite(excess)]
    left_out = float(np.partition(others, most_arcs)[most_arcs]) if len(others) > most_arcs else np.inf
    offered = on_path | (excess < left_out)
    is_open = np.asarray((offered & ~on_path).any(axis=(1, 2)))
    # The rows left as they are must fit the budgets by themselves.
    spending = (problem.units * problem.prices)[:, None] * replaces
    regret = np.where(on_path, np.inf, excess).min(axis=(1, 2))
    while (over := spending[~is_open].sum(axis=0) > problem.budgets).any():
        culprits = np.flatnonzero(~is_open & replaces[:, year := over.argmax()])
        culprits = culprits[np.argsort(regret[culprits], kind="stable")]
        too_much = spending[~is_open, year].sum() - problem.budgets[year]
        culprits = culprits[: np.searchsorted(spending[culprits, year].cumsum(), too_much) + 1]
        is_open[culprits] = True
        offered[culprits] = offered[culprits] | (excess[culprits] <= 2 * regret[culprits, None, None])
    offered[:, 0, -1] = True
    fixed = Schedules(np.flatnonzero(~is_open), problem.units[~is_open], replaces[~is_open])
    if not is_open.any():
        return fixed, fixed.cost(problem), left_out
    rows, first, second = np.nonzero(offered & is_open[:, None, None] & np.isfinite(arcs))
    flows, bound = _flows(problem, fixed, rows, first, second, arcs[rows, first, second], effort)
    chosen = _paths(rows, first, second, flows, len(tolls))
    together = Schedules._make(np.concatenate(pair) for pair in zip(fixed, chosen, strict=True))
    return _within_budgets(problem, together), bound, left_out


def _arcs_of(replaces: Flags) -> Flags:
    rows, nodes = np.nonzero(np.pad(replaces, ((0, 0), (1, 1)), constant_values=True))
    used, same = np.zeros((len(replaces), *[replaces.shape[1] + 2] * 2), np.bool_), rows[1:] == rows[:-1]
    used[rows[1:][same], nodes[:-1][same], nodes[1:][same]] = True
    return used


def _flows(
    problem: Problem, fixed: Schedules, rows: Integers, first: Integers, second: Integers, costs: Floats, effort: float
) -> tuple[Integers, float]:
    """Whole converters along each arc, and a bound on the cost. One last column, held at one, is the fixed rows."""
    count, nodes, fixed_cost = len(rows), len(problem.budgets) + 2, fixed.cost(problem)
    columns, inner, spends = np.arange(count), second < nodes - 1, first > 0
    used, places = np.unique(np.append(rows * nodes + first, (rows * nodes + second)[inner]), return_inverse=True)
    signs = np.append(np.ones(count), -np.ones(inner.sum()))
    balance = sparse.csr_array((signs, (places, np.append(columns, columns[inner]))), (len(used), count + 1))
    supplies, money = np.where(used % nodes == 0, problem.units[used // nodes], 0), problem.prices.max()
    prices = sparse.csr_array(
        (problem.prices[rows[spends]] / money, (first[spends] - 1, columns[spends])), (nodes - 2, count + 1)
    )
    left = (problem.budgets - fixed.spending(problem.prices)) / money
    scale = np.abs(costs).mean() or 1.0
    gap, most_nodes = (
        (_GAP / max(effort, 1), _MOST_NODES * max(effort, 1) ** 2) if count > _EXACT_BELOW_ARCS else (0, 3000)
    )
    result = milp(
        np.append(costs, fixed_cost) / scale,
        integrality=np.ones(count + 1),
        bounds=Bounds(np.append(np.zeros(count), 1), np.append(problem.units[rows], 1)),
        constraints=[LinearConstraint(balance, supplies, supplies), LinearConstraint(prices, ub=left)],
        options={"mip_rel_gap": gap, "node_limit": int(most_nodes)},
    )
    if result.x is None:
        return np.where((first == 0) & ~inner, problem.units[rows], 0), -np.inf
    return np.round(result.x[:-1]).astype(np.int64), result.mip_dual_bound * scale


def _paths(rows: Integers, first: Integers, second: Integers, flows: Integers, years: int) -> Schedules:
    leaving: dict[tuple[int, int], list[int]] = {}
    for arc in np.flatnonzero(flows).tolist():
        leaving.setdefault((rows[arc], first[arc]), []).append(arc)
    neighbours = []
    for row in np.unique(rows).tolist():
        while any(flows[leaving[row, 0]]):
            path = [next(arc for arc in leaving[row, 0] if flows[arc])]
            while second[path[-1]] <= years:
                path.append(next(arc for arc in leaving[row, second[path[-1]]] if flows[arc]))
            neighbours.append((row, units := flows[path].min(), np.isin(np.arange(years) + 1, second[path])))
            flows[path] -= units
    return Schedules._make(np.array(column) for column in zip(*neighbours, strict=True))


def _within_budgets(problem: Problem, schedules: Schedules) -> Schedules:
    """A solver's tolerance can let a year pass its budget by a hair. One replacement is then dropped."""
    while (over := schedules.spending(problem.prices) > problem.budgets * (1 + 1e-12)).any():
        users = np.flatnonzero(schedules.replaces[:, year := over.argmax()] & (schedules.units > 0))
        cheapest = users[
            np.argmin(
                np.where(problem.prices[schedules.rows[users]] > 0, problem.prices[schedules.rows[users]], np.inf)
            )
        ]
        schedules = Schedules._make(np.append(part, part[[cheapest]], axis=0) for part in schedules)
        schedules.units[[cheapest, -1]], schedules.replaces[-1, year] = (schedules.units[cheapest] - 1, 1), False
    nothing = run_to_failure(problem)
    return schedules if schedules.cost(problem) < nothing.cost(problem) else nothing
