"""The baseline: each group's best plain rule by age, whose clock restarts at a failure."""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.plan.fleet import Fleet
from gridlife.plan.following import follow
from gridlife.plan.problem import NEVER, Problem, Rules
from gridlife.plan.tolls import sample_of

_FIRST_AGES_YEARS = np.unique(np.geomspace(1, 150, 24).round().astype(np.int64))
#: The rows on which ages are tried: in all, and at least so many of each group.
_SAMPLED_ROWS, _LEAST_SAMPLED_ROWS = 600, 20


def best_ages(fleet: Fleet, problem: Problem, given_years: int | None = None) -> Integers:
    """By group; NEVER where no age pays within the horizon."""
    if given_years:
        return np.full(len(fleet.groups), given_years)
    count, ages_years = max(_SAMPLED_ROWS // max(len(fleet.groups), 1), _LEAST_SAMPLED_ROWS), []
    for group in range(len(fleet.groups)):
        rows = np.flatnonzero(fleet.group_of == group)
        sampled, weights = sample_of((fleet["units"] * fleet["failed"])[rows], count)
        ages_years.append(_best_age(problem.take(rows[sampled], problem.units[rows[sampled]]), weights))
    return np.array(ages_years, np.int64)


def _best_age(problem: Problem, weights: Floats) -> int:
    def best_of(ages_years: Integers) -> int:
        """The oldest first, so that a tie goes to replacing later, or never."""
        ages_years, rows = np.append(NEVER, ages_years[::-1]), np.arange(len(weights))
        rules = Rules.of(problem, np.tile(rows, len(ages_years)), age_years=np.repeat(ages_years, len(rows)))
        costs = follow(problem, rules).mean_costs.reshape(len(ages_years), -1) @ (weights * problem.units)
        return int(ages_years[np.argmax(costs <= costs.min() + 1e-9 * abs(costs.min()))])

    oldest_years = int(problem.lives.ages_years.max()) + len(problem.budgets) + 1
    coarse = _FIRST_AGES_YEARS[oldest_years >= _FIRST_AGES_YEARS]
    near = min(best_of(coarse), oldest_years)
    return best_of(np.arange(max(int(0.75 * near), 1), min(int(1.3 * near) + 1, oldest_years) + 1))
