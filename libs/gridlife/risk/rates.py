"""One draw of the parameters gives rates at each failure, and their integrals over the time that the log covers.

These are all without the frailties. `values` is that draw, and `levels` has its level of reporting in each period.
"""

import math

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, formula, greater, lesser, log, ordered
from gridlife.lifedata.curves import curve_at
from gridlife.lifedata.random_failures import rising_years, steady_years
from gridlife.lifedata.unseen import Hazard, Life, fill_mixture, mixture_hazard
from gridlife.risk.likelihood_data import (
    AFTER,
    AGE,
    BEFORE,
    IS_ORIGINAL,
    LOG_AGE,
    SOUND,
    STEADY_LOG_AGE,
    WEIGHT,
    LikelihoodData,
    LikelihoodWorkspace,
)
from gridlife.risk.priors import (
    AGE_POWER,
    BAD_SPARES,
    LEVEL_SHARE,
    LOG_BATCH_FACTOR,
    LOG_LIFE_FACTOR,
    PLANT_DATES,
    RATE,
    RISE,
    RISE_POWER,
    SHAPE_FACTOR,
    STRESS_POWER,
    SWAP_SHARE,
    UNIT_SHAPE,
)


@formula
def has_bad_batches(values: Floats) -> bool:
    """Return whether this draw gives a bad batch a shorter life than the design's."""
    return bool(values[LOG_BATCH_FACTOR] < values[LOG_LIFE_FACTOR])


@ordered
def fill_rates(data: LikelihoodData, values: Floats, levels: Floats, work: LikelihoodWorkspace) -> float:
    """Fill the rates and the expected failures. Return the part of the log likelihood that no frailty changes."""
    total = 0.0
    for period in range(len(levels)):
        total += data.failures_by_period[period] * log(levels[period])
    states = 2 if has_bad_batches(values) else 1
    for row in range(len(data.units)):
        rate_per_year = values[RATE] * exp(data.log_sizes[row] + values[STRESS_POWER] * data.log_stresses[row])
        _fill_random_failures(data, values, levels, row, rate_per_year, work)
        total += _log_likelihood_of_repairs(data, values, row, rate_per_year)
        for state in range(states):
            _fill_wear_outs(data, values, levels, row, rate_per_year, work, state)
    return total


@formula
def _knot_weight(data: LikelihoodData, levels: Floats, knot: int) -> float:
    """Return the fall in reporting at a knot, times its units.

    A rate's integral over the log is the sum over the knots of this weight times the rate's integral up to their age.
    """
    period_before = data.knot_periods[knot, BEFORE]
    period_after = data.knot_periods[knot, AFTER]
    level_before = levels[period_before] if period_before < len(levels) else 0.0
    level_after = levels[period_after] if period_after < len(levels) else 0.0
    return float((level_before - level_after) * data.knots[knot, WEIGHT])


@formula
def _fill_random_failures(
    data: LikelihoodData, values: Floats, levels: Floats, row: int, rate_per_year: float, work: LikelihoodWorkspace
) -> None:
    """Fill a row's expected random failures, and the rate of swaps at each of its replacements."""
    knots = data.knots
    ages = data.ages
    level_age = data.level_age_years * values[LEVEL_SHARE]
    log_level_age = log(level_age)
    steady = 0.0
    rising = 0.0
    for knot in range(data.knot_starts[row], data.knot_starts[row + 1]):
        weight = _knot_weight(data, levels, knot)
        if weight != 0:
            steady += weight * steady_years(values[AGE_POWER], knots[knot, STEADY_LOG_AGE])
        if weight != 0 and values[RISE] > 0:
            log_share = lesser(knots[knot, LOG_AGE] - log_level_age, 0.0)
            rising += weight * rising_years(values[RISE_POWER], log_share, knots[knot, AGE], level_age)
    weighted_years = steady + (1 - values[SWAP_SHARE]) * values[RISE] * rising
    work.expected_random[row] = rate_per_year * greater(weighted_years, 0.0)

    for failure in range(data.replacement_starts[row], data.failure_starts[row + 1]):
        age_factor = 0.0
        for k in range(data.age_starts[failure], data.age_starts[failure + 1]):
            age_factor += ages[k, WEIGHT] * exp(values[AGE_POWER] * ages[k, STEADY_LOG_AGE])
        work.random_rates[failure] = rate_per_year * values[SWAP_SHARE] * age_factor


@formula
def _log_likelihood_of_repairs(data: LikelihoodData, values: Floats, row: int, rate_per_year: float) -> float:
    """Return the log of the product of the rates at a row's repairs, and of the moment of its frailty that follows."""
    first = data.failure_starts[row]
    stop = data.replacement_starts[row]
    if first == stop:
        return 0.0
    ages = data.ages
    log_level_age = log(data.level_age_years * values[LEVEL_SHARE])
    total = (stop - first) * log(rate_per_year * (1 - values[SWAP_SHARE]) + 1e-300)
    # A logarithm is slow, so one is taken only when the product nears the limits of a float.
    product = 1.0
    for failure in range(first, stop):
        age_factor = 0.0
        for k in range(data.age_starts[failure], data.age_starts[failure + 1]):
            age_factor += ages[k, WEIGHT] * exp(values[AGE_POWER] * ages[k, STEADY_LOG_AGE])
            if values[RISE] > 0:
                log_share = lesser(ages[k, LOG_AGE] - log_level_age, 0.0)
                age_factor += ages[k, WEIGHT] * values[RISE] * exp(values[RISE_POWER] * log_share)
        product *= age_factor
        if not 1e-100 < product < 1e100:
            total += log(product)
            product = 1.0
    unit_shape = values[UNIT_SHAPE] * data.units[row]
    return float(total + log(product) + math.lgamma(unit_shape + stop - first) - math.lgamma(unit_shape))


@formula
def _fill_wear_outs(
    data: LikelihoodData,
    values: Floats,
    levels: Floats,
    row: int,
    rate_per_year: float,
    work: LikelihoodWorkspace,
    state: int,
) -> None:
    """Fill a row's expected wear-outs, and their rate at each of its replacements, if its batch is in this state."""
    log_original_factor = values[LOG_LIFE_FACTOR] if state == SOUND else values[LOG_BATCH_FACTOR]
    log_later_factor = log_original_factor if values[BAD_SPARES] else values[LOG_LIFE_FACTOR]
    life = Life(log_original_factor, log_later_factor, values[SHAPE_FACTOR], 1.0)
    curve = data.curves[row]
    swaps_per_year = rate_per_year * values[SWAP_SHARE]
    unseen_years = data.unseen_years[row] * values[PLANT_DATES]
    if not fill_mixture(curve, life, swaps_per_year, unseen_years, data.last_ages[row], work.mixture):
        unseen_years = 0.0

    worn = 0.0
    for knot in range(data.knot_starts[row], data.knot_starts[row + 1]):
        weight = _knot_weight(data, levels, knot)
        if weight != 0:
            worn += weight * _wear_hazard(data.knots[knot], curve, life, unseen_years, work.mixture).cumulative
    # A log that marks no replacement may hide one in any failure, so only the wear-outs beyond those are missed in it.
    hidden = 0 if data.marks_replacements else data.failure_starts[row + 1] - data.failure_starts[row]
    work.expected_worn[state, row] = greater(worn - hidden, 0.0)

    for failure in range(data.replacement_starts[row], data.failure_starts[row + 1]):
        per_year = 0.0
        for k in range(data.age_starts[failure], data.age_starts[failure + 1]):
            hazard = _wear_hazard(data.ages[k], curve, life, unseen_years, work.mixture)
            per_year += data.ages[k, WEIGHT] * hazard.per_year
        work.wear_rates[state, failure] = per_year


@formula
def _wear_hazard(age: Floats, curve: Floats, life: Life, unseen_years: float, mixture: Floats) -> Hazard:
    """Return the hazard of wear-out at one row of `LikelihoodData.knots` or `LikelihoodData.ages`."""
    if age[IS_ORIGINAL] and unseen_years > 0:
        return mixture_hazard(curve, life, unseen_years, mixture, age[AGE])
    log_life_factor = life.log_original_factor if age[IS_ORIGINAL] else life.log_later_factor
    point = curve_at(curve, age[LOG_AGE] - log_life_factor, life.shape_factor)
    cumulative = exp(point.log_hazard)
    return Hazard(cumulative, cumulative * point.shape / age[AGE])
