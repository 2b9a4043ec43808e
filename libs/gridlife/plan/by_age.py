"""The baseline for a plan is each group's best age-replacement rule, whose clock restarts at a failure."""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.plan.evaluation import evaluate
from gridlife.plan.fleet import Fleet
from gridlife.plan.large_fleets import sample_rows
from gridlife.plan.problem import NEVER, Problem, Rules

_COARSE_AGES_YEARS = np.unique(np.geomspace(1, 150, 24).round().astype(np.int64))
#: The rows on which ages are tried: in all, and at least so many of each group.
_SAMPLED_ROWS = 600
_LEAST_SAMPLED_ROWS = 20


def best_ages(fleet: Fleet, problem: Problem, given_years: int | None = None) -> Integers:
    """Return each group's best age of replacement in years, or NEVER if none pays. A given age is taken for all."""
    group_count = len(fleet.groups)
    if given_years:
        return np.full(group_count, given_years)
    sample_size = max(_SAMPLED_ROWS // max(group_count, 1), _LEAST_SAMPLED_ROWS)
    worth = fleet["units"] * fleet["failed"]
    ages_years = []
    for group in range(group_count):
        group_rows = np.flatnonzero(fleet.group_of == group)
        sample = sample_rows(worth[group_rows], sample_size)
        rows = group_rows[sample.rows]
        ages_years.append(_best_age(problem.take(rows, problem.units[rows]), sample.weights))
    return np.array(ages_years, np.int64)


def _best_age(problem: Problem, weights: Floats) -> int:
    """Search a coarse grid of ages, and then every age near its best. `weights` says what each row stands for."""
    oldest_years = int(problem.lives.ages_years.max()) + len(problem.budgets) + 1
    coarse_ages = _COARSE_AGES_YEARS[oldest_years >= _COARSE_AGES_YEARS]
    near_years = min(_cheapest_of(coarse_ages, problem, weights), oldest_years)
    youngest = max(int(0.75 * near_years), 1)
    oldest = min(int(1.3 * near_years) + 1, oldest_years)
    return _cheapest_of(np.arange(youngest, oldest + 1), problem, weights)


def _cheapest_of(rising_ages_years: Integers, problem: Problem, weights: Floats) -> int:
    """Return the cheapest of some ages and NEVER. A tie goes to replacing later."""
    ages_years = np.append(NEVER, rising_ages_years[::-1])
    rows = np.arange(len(weights))
    rules = Rules.of(problem, np.tile(rows, len(ages_years)), age_years=np.repeat(ages_years, len(rows)))
    by_age_and_row = evaluate(problem, rules).mean_costs.reshape(len(ages_years), -1)
    costs = by_age_and_row @ (weights * problem.units)
    is_cheapest = costs <= costs.min() + 1e-9 * abs(costs.min())
    return int(ages_years[np.argmax(is_cheapest)])
