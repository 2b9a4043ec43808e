"""From a rule to its action in every state."""

import math

import numpy as np

from gridlife.assets.lives import BODY, FIRST, LATER, PART
from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.compiled import allocating, as_int, exact, exact_inline
from gridlife.plan.problem import EVENTS, FREE, KEEP, NEVER, ONLY_KEEP, REPLACE, REPLACE_PART, REPLACED, Problem, Rules
from gridlife.plan.recursions import AT_HAND, BEST, Asset, asset_of, body_births, look_ahead, part_births, step_back

#: Each sweep finds how likely the draws are in each state, and then the best actions. None makes a rule worse.
_MOST_SWEEPS = 12
#: Under tolls, the sweeps end when one saves less than this share of a planned replacement.
_LEAST_GAIN = 1e-3


@exact_inline
def event_cost(problem: Problem, row: int, event: int, year: int) -> float:
    return float(problem.costs[row, event, min(year, problem.costs.shape[2] - 1)] * problem.discounts[event, year])


@exact_inline
def _set_year(problem: Problem, row: int, asset: Asset, year: int, toll: float) -> None:
    for event in range(EVENTS):
        asset.costs[event] = event_cost(problem, row, event, year) + toll * problem.prices[row, event]
    asset.allowed[FIRST], asset.allowed[LATER] = problem.allowed[row, FIRST, year], problem.allowed[row, LATER, year]


@exact
def look_back(problem: Problem, row: int, asset: Asset, start: int, stop: int, how: int) -> None:
    """From one year's start back to another's, with no tolls. The last year that is solved needs no `values`."""
    if start == problem.years[row]:
        most = event_cost(problem, row, as_int(REPLACED), start)
        for part in range(part_births(asset.has_part, start)):
            for body in range(body_births(asset.has_part, start, part)):
                cost = problem.age_costs[row, BODY, body] + problem.age_costs[row, PART, part]
                asset.values[part, body].fill(min(cost * problem.discounts[REPLACED, start], most))
    for year in range(start - 1, stop - 1, -1):
        _set_year(problem, row, asset, year, 0.0)
        step_back(asset, year, how)


@exact
def _act_by_age(problem: Problem, row: int, asset: Asset, years: int, age_years: int, part_age_years: int) -> None:
    """The unit in place goes in the year in which it would pass the age."""
    for year in range(problem.lead_years, years):
        first_age = math.ceil(problem.lives.ages_years[row] + year - 1e-6)
        for part in range(part_births(asset.has_part, year)):
            is_worn = asset.has_part and (year + 1 - part if part else first_age) >= part_age_years
            for body in range(body_births(asset.has_part, year, part)):
                is_old = (year + 1 - body if body else first_age) >= age_years
                asset.actions[year, part, body] = REPLACE if is_old else REPLACE_PART if is_worn else KEEP


def state_counts(has_part: Records, years: Integers) -> Integers:
    """By row, over all its years."""
    return np.asarray(np.where(has_part, (years + 1) * (years + 2) * (years + 3) // 6 - 1, years * (years + 3) // 2))


@exact
def _copy_actions(packed: Records, asset: Asset, to_asset: np.bool_) -> int:
    """Returns how many differed."""
    place, changes = 0, 0
    for year in range(len(asset.actions)):
        for part in range(part_births(asset.has_part, year)):
            for body in range(body_births(asset.has_part, year, part)):
                changes += packed[place] != asset.actions[year, part, body]
                if to_asset:
                    asset.actions[year, part, body] = packed[place]
                else:
                    packed[place] = asset.actions[year, part, body]
                place += 1
    return changes


@allocating
def find_best_rules(problem: Problem, rows: Integers, best_ages_years: Integers) -> None:
    """Fills `best_actions` and `new_costs`. Each rule starts as the best one by age, and so is never worse."""
    for row in rows:
        asset, years = asset_of(problem, row), problem.years[row]
        horizon = min(len(problem.budgets), years)
        _act_by_age(problem, row, asset, years, best_ages_years[row, BODY], best_ages_years[row, PART])
        for _ in range(_MOST_SWEEPS if problem.lives.is_uncertain[row] else 1):
            look_ahead(asset, years)
            look_back(problem, row, asset, years, horizon, BEST)
            problem.new_costs[row] = asset.values[(horizon + 1) * asset.has_part, horizon + 1].mean()
            look_back(problem, row, asset, horizon, as_int(0), BEST)
            if not _copy_actions(problem.best_actions[problem.best_starts[row] :], asset, np.False_):
                break


@exact
def decide(problem: Problem, rules: Rules, rule: int, asset: Asset) -> None:
    """Fills the asset's `end_values`, and its `actions`: a rule's up to the horizon, and then the best."""
    row = rules.rows[rule]
    horizon, least = min(len(problem.budgets), problem.years[row]), math.inf
    _copy_actions(problem.best_actions[problem.best_starts[row] :], asset, np.True_)
    value_the_end(problem, row, asset)
    if rules.age_years[rule] != FREE:
        _act_by_age(problem, row, asset, horizon, rules.age_years[rule], as_int(NEVER))
        return
    for _ in range(_MOST_SWEEPS if problem.lives.is_uncertain[row] and not rules.is_once[rule] else 1):
        _sweep(problem, rules, rule, asset, horizon)
        cost = asset.values[0, 0].mean()
        if least - cost <= _LEAST_GAIN * problem.costs[row, REPLACED, -1]:
            break
        least = cost


@exact
def value_the_end(problem: Problem, row: int, asset: Asset) -> None:
    """Fills the asset's `end_values`, by its actions after the horizon."""
    horizon = min(len(problem.budgets), problem.years[row])
    look_back(problem, row, asset, problem.years[row], horizon, AT_HAND)
    _copy_values(asset, horizon, asset.values, asset.end_values)


@exact_inline
def _copy_values(asset: Asset, year: int, source: Floats, target: Floats) -> None:
    for part in range(part_births(asset.has_part, year)):
        for body in range(body_births(asset.has_part, year, part)):
            for draw in range(asset.draws):
                target[part, body, draw] = source[part, body, draw]


@exact_inline
def _sweep(problem: Problem, rules: Rules, rule: int, asset: Asset, horizon: int) -> None:
    row, first_year, is_once = rules.rows[rule], rules.first_year[rule], rules.is_once[rule]
    look_ahead(asset, horizon)
    _copy_values(asset, horizon, asset.end_values, asset.values)
    for year in range(horizon - 1, -1, -1):
        _set_year(problem, row, asset, year, rules.tolls[rule, year])
        first, is_idle = asset.allowed[FIRST], year < first_year or (year > first_year and is_once)
        asset.allowed[FIRST] = first & (ONLY_KEEP if is_idle else ~ONLY_KEEP if year == first_year else first) or first
        if is_once:
            asset.allowed[LATER] = ONLY_KEEP
        step_back(asset, year, BEST)
