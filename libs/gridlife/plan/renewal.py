"""How often converters wear out, if each that does is replaced by a new one.

A converter's wear-out is its cumulative hazard at AGES_YEARS. Between them it is a straight line on log-log axes,
which is exact for a Weibull life. The renewal equation is solved by the month, with Xie's (1989) midpoint rule.
"""

import math
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.core.compiled import allocating, exact_inline, vectorised
from gridlife.lifedata.curves import AGES_YEARS, LOG_AGE_STEP, LOG_FIRST_AGE

_STEPS = 12
#: Past this hazard, nothing is left to survive.
_ALL_GONE = 25.0


class Renewals(NamedTuple):
    """By converter and year."""

    #: Failures expected in each year if the one now in place is left, and in each year after a new one is fitted.
    kept: Floats
    fresh: Floats
    #: What the age at the horizon will cost: if it is left, and if a new one is last fitted in each year.
    end_kept: Floats
    end_fresh: Floats


def renewals(
    hazards: Floats,
    ages_years: Floats,
    years: int,
    costs: Floats | None = None,
    discount_rate: float = 0.0,
    lead_years: int = 0,
) -> Renewals:
    """A negative age is the time until it enters service. `costs` has each one's planned and failed cost.

    After the horizon a converter is taken to be replaced at its best age, for ever. An old one then costs more than
    a new one, by at most a planned replacement. Without that, a plan would run the fleet down towards its end.

    It is known to work `lead_years` before the start, and may have been replaced since.
    """
    count, ages_years, years = len(hazards), np.subtract(ages_years, lead_years), years + lead_years
    renewed = Renewals(np.zeros((count, years)), np.zeros((count, years)), np.zeros(count), np.zeros((count, years)))
    logs = np.log(np.clip(hazards, 1e-300, 1e300))
    own_costs = np.zeros((count, 2)) if costs is None else np.array(costs, np.float64, order="C")
    _solve(np.ascontiguousarray(logs), np.array(ages_years, np.float64), own_costs, math.log1p(discount_rate), renewed)
    kept, fresh, end_kept, end_fresh = renewed
    return Renewals(kept[:, lead_years:], fresh[:, : years - lead_years], end_kept, end_fresh[:, lead_years:])


@exact_inline
def _hazard(logs: Floats, age_years: float) -> float:
    if age_years <= 0.0:
        return 0.0
    place = (math.log(age_years) - LOG_FIRST_AGE) / LOG_AGE_STEP
    below = min(max(int(place), 0), len(logs) - 2)
    return math.exp(min(logs[below] + (place - below) * (logs[below + 1] - logs[below]), 700.0))


@vectorised
def _convolved(reversed_kernel: Floats, increments: Floats, steps: int) -> float:
    """The sum over j below `steps` of increments[j] · kernel[steps − 1 − j]."""
    kernel, total = reversed_kernel[len(reversed_kernel) - steps :], 0.0
    for j in range(steps):
        total += kernel[j] * increments[j]
    return total


@allocating
def _cost_of_age(logs: Floats, planned: float, failed: float, force: float) -> Floats:
    """By month of age, what a converter will cost over a new one, under the best replacement by age."""
    most = int(AGES_YEARS[-1]) * _STEPS
    survives, fade = np.zeros(most), math.exp(-force / _STEPS)
    # First the least cost a month: that of one cycle over its length, both discounted (Fox 1966).
    rate, cost, length, alive, before, months = math.inf, 0.0, 0.0, 1.0, 0.0, 0
    while months < most and before < _ALL_GONE and (planned > 0.0 or failed > 0.0):
        hazard = _hazard(logs, (months + 1) / _STEPS)
        survives[months] = math.exp(before - hazard)
        cost += alive * (1 - survives[months]) * failed
        length += alive * (1 + survives[months]) / 2
        alive *= survives[months] * fade
        rate, before, months = min(rate, (cost + alive * planned) / length), hazard, months + 1
    extra = np.full(months + 2, min(planned, failed))
    for month in range(months - 1, -1, -1):
        left = survives[month]
        extra[month] = min(planned, (1 - left) * failed - rate * (1 + left) / 2 + left * fade * extra[month + 1])
    return extra


@exact_inline
def _at_age(by_month: Floats, age_years: float) -> float:
    place = min(max(age_years * _STEPS, 0.0), len(by_month) - 1.001)
    return float(by_month[int(place)] + (place % 1) * (by_month[int(place) + 1] - by_month[int(place)]))


@allocating
def _solve(logs: Floats, ages_years: Floats, costs: Floats, force: float, renewed: Renewals) -> None:
    years = renewed.kept.shape[1]
    steps = years * _STEPS
    # Kernels are held backwards, and are of the age from a month's middle to a later month's end.
    failed_by, left_cost, fresh, kept = np.empty(steps), np.empty(steps), np.empty(steps), np.empty(steps)
    for row in range(len(logs)):
        curve, age, extra = logs[row], ages_years[row], _cost_of_age(logs[row], costs[row, 0], costs[row, 1], force)
        for step in range(steps):
            failed_by[steps - 1 - step] = -math.expm1(-_hazard(curve, (step + 0.5) / _STEPS))
            left_cost[steps - 1 - step] = (1 - failed_by[steps - 1 - step]) * _at_age(extra, (step + 0.5) / _STEPS)
        for increments, by_year, start in ((fresh, renewed.fresh[row], 0.0), (kept, renewed.kept[row], age)):
            total, spent = 0.0, _hazard(curve, start)
            for step in range(steps):
                # A hazard too large to tell apart from its start belongs to one that fails at once.
                more = _hazard(curve, start + (step + 1) / _STEPS) - spent if spent < 1e12 else math.inf
                increments[step] = 0.0
                summed = -math.expm1(-more) + _convolved(failed_by, increments, step + 1)
                increments[step] = max(summed - total, 0.0) / max(1 - failed_by[steps - 1], 1e-3)
                total += increments[step]
                by_year[step // _STEPS] += increments[step]
        survives = math.exp(_hazard(curve, age) - _hazard(curve, age + years)) if _hazard(curve, age) < 1e12 else 0.0
        renewed.end_kept[row] = survives * _at_age(extra, age + years) + _convolved(left_cost, kept, steps)
        for year in range(years):
            span = years - year
            first = math.exp(-_hazard(curve, float(span))) * _at_age(extra, float(span))
            renewed.end_fresh[row, year] = first + _convolved(left_cost, fresh, span * _STEPS)
