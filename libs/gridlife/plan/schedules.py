"""Schedules of replacement, and what they cost.

A schedule is a path through nodes: 0 is today's converter, y + 1 a replacement at the start of year y, and the last
node the horizon. An arc costs what comes from its first node up to its second.
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import allocating
from gridlife.plan.renewal import Renewals


class Problem(NamedTuple):
    """By row of like converters. Costs are of one converter, and discounted, except `prices`."""

    units: Integers
    #: What a planned replacement takes from the budget.
    prices: Floats
    #: By row and year, as is the next.
    planned: Floats
    failed: Floats
    renewals: Renewals
    end_discount: float
    #: By year; infinite for no limit.
    budgets: Floats

    def arc_costs(self) -> Floats:
        """By row, first node and second node; infinite where there is no arc."""
        rows, years = self.planned.shape
        arcs, wear = np.full((rows, years + 2, years + 2), np.inf), self.renewals
        for first in range(years + 1):
            start = max(first - 1, 0)
            failures = wear.fresh[:, : years - start] if first else wear.kept
            summed = np.cumsum(failures * self.failed[:, start:], axis=1) + (self.planned[:, [start]] if first else 0)
            summed[:, -1] += self.end_discount * (wear.end_fresh[:, start] if first else wear.end_kept)
            arcs[:, first, start + 2 :] = summed
        arcs[:, 0, 1] = 0
        return arcs


class Schedules(NamedTuple):
    """A row of the problem may be split over several."""

    rows: Integers
    units: Integers
    #: By schedule and year.
    replaces: Flags

    def spending(self, prices: Floats) -> Floats:
        return np.asarray((self.units * prices[self.rows]) @ self.replaces)

    def failures(self, wear: Renewals) -> tuple[Floats, Floats]:
        """Of one converter of each: failures by year, and the cost of its age at the horizon."""
        years, rows = np.arange(self.replaces.shape[1]), self.rows[:, None]
        last = np.maximum.accumulate(np.where(self.replaces, years, -1), axis=1)
        by_year = np.where(last < 0, wear.kept[self.rows], wear.fresh[rows, np.where(last < 0, 0, years - last)])
        return by_year, np.where(last[:, -1] < 0, wear.end_kept[self.rows], wear.end_fresh[self.rows, last[:, -1]])

    def cost(self, problem: Problem) -> float:
        failures, end = self.failures(problem.renewals)
        by_year = self.replaces * problem.planned[self.rows] + failures * problem.failed[self.rows]
        return float(self.units @ (by_year.sum(axis=1) + problem.end_discount * end))


def for_all_units(problem: Problem, replaces: Flags) -> Schedules:
    return Schedules(np.arange(len(problem.units)), problem.units, replaces)


def run_to_failure(problem: Problem) -> Schedules:
    return for_all_units(problem, np.zeros(problem.planned.shape, np.bool_))


def at_fixed_age(problem: Problem, ages_years: Floats, age_years: int) -> Schedules:
    """In the year in which it would pass that age, and at that interval afterwards."""
    since = np.arange(problem.planned.shape[1]) - np.maximum(np.floor(age_years - ages_years + 1e-6), 0)[:, None]
    return for_all_units(problem, (since >= 0) & (since % age_years == 0))


def best_fixed_age(problem: Problem, ages_years: Floats) -> int:
    """Among those that replace something within the horizon."""
    oldest = int(max(ages_years.max() + problem.planned.shape[1] - 1, 1))
    return min(range(1, min(oldest, 100) + 1), key=lambda age: at_fixed_age(problem, ages_years, age).cost(problem))


@allocating
def cheapest_paths(arcs: Floats, prices: Floats, tolls: Floats) -> tuple[Floats, Flags]:
    """The least cost from each node on, and each row's best schedule, if spending in each year bears a toll."""
    rows, nodes = arcs.shape[0], arcs.shape[1]
    onward, replaces, after = np.zeros((rows, nodes)), np.zeros((rows, nodes - 2), np.bool_), np.zeros(nodes, np.int64)
    for row in range(rows):
        for first in range(nodes - 2, -1, -1):
            least = np.inf
            for second in range(nodes - 1, first, -1):  # a tie goes to replacing later, or never
                if arcs[row, first, second] + onward[row, second] < least:
                    least, after[first] = arcs[row, first, second] + onward[row, second], second
            onward[row, first] = least + (prices[row] * tolls[first - 1] if first else 0.0)
        node = after[0]
        while node < nodes - 1:
            replaces[row, node - 1] = True
            node = after[node]
    return onward, replaces
