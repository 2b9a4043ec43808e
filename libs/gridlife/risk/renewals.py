"""This module solves the renewal equation for each row's failures ahead, under each draw of the parameters."""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import allocating, exact_inline, exp, formula, greater, lesser, log, vectorised
from gridlife.lifedata.curves import cumulative_hazard, curve_at
from gridlife.lifedata.random_failures import rising_log_age, rising_years, steady_log_age, steady_years
from gridlife.lifedata.unseen import SPANS, Life, fill_mixture, mixture_hazard
from gridlife.risk.history import Cohorts
from gridlife.risk.priors import (
    AGE_POWER,
    BAD_SPARES,
    LEVEL_SHARE,
    LOG_LIFE_FACTOR,
    PLANT_DATES,
    RISE_POWER,
    SHAPE_FACTOR,
)

#: The unit-years in service, weighted by the steady part of random failures and by the rising part; and the wear-outs.
STEADY, RISING, WORN = range(3)
#: After those stand a unit's plain years in service, and its chance of being replaced in a period.
_YEARS, _REPLACED = range(3, 5)
#: The figures of each row under each draw: ln θ of its original units, its frailty in wear-out, and its rate of swaps.
LOG_ORIGINAL_FACTOR, WEAR_FRAILTY, SWAP_RATE = range(3)


@allocating
def failures_ahead(
    cohorts: Cohorts,
    curves: Floats,
    values: Floats,
    row_figures: Floats,
    level_age_years: float,
    periods: int,
    step_years: float,
) -> Floats:
    """Return STEADY, RISING and WORN for all of each row's units and their successors, by row, kind, period and draw.

    Args:
        cohorts: the units in place at the start.
        curves: by row, its wear-out as in `lifedata.curves`.
        values: the design's parameters, by parameter and draw.
        row_figures: LOG_ORIGINAL_FACTOR, WEAR_FRAILTY and SWAP_RATE, by row, figure and draw.
        level_age_years: the latest age at which a rise in repairs levels off.
        periods: the number of periods to forecast.
        step_years: the length of each.
    """
    rows, units, ages_years, unseen_years, is_original = cohorts
    draws = values.shape[1]
    log_later_factors = values[LOG_LIFE_FACTOR]
    shape_factors = values[SHAPE_FACTOR]
    totals = np.zeros((len(curves), WORN + 1, periods, draws))

    # Integrals run up to each edge of a period. "First" is the unit in place, and "later" any that replaces it.
    first_integrals = np.empty((_YEARS + 1, periods + 1, draws))
    later_integrals = np.empty((_YEARS + 1, periods + 1, draws))
    first_unit = np.empty((_REPLACED + 1, periods, draws))
    later_unit = np.empty((_REPLACED + 1, periods, draws))
    scratch = np.empty(draws)
    picks = np.empty(draws, np.int64)
    mixture = np.empty(SPANS + 1)

    edges_years = step_years * np.arange(periods + 1)
    later_ages = np.maximum(edges_years - step_years / 2, 0.0)
    _integrate_age_patterns(later_ages, values, level_age_years, later_integrals)
    for cohort, row in enumerate(rows):
        curve = curves[row]
        frailties = row_figures[row, WEAR_FRAILTY]
        swap_rates = row_figures[row, SWAP_RATE]
        first_ages = ages_years[cohort] + edges_years
        is_of_first_batch = values[BAD_SPARES] + is_original[cohort] > 0
        log_factors = np.where(is_of_first_batch, row_figures[row, LOG_ORIGINAL_FACTOR], log_later_factors)

        # A unit with a date of its own is known to have survived the years before the log.
        survived_years = unseen_years[cohort] * (1 - values[PLANT_DATES])
        _resample_given_survival(curve, survived_years, log_factors, shape_factors, scratch, picks)
        picked_shapes = shape_factors[picks]
        picked_frailties = frailties[picks]
        _integrate_age_patterns(first_ages, values, level_age_years, first_integrals)
        _integrate_wear(curve, first_ages, log_factors[picks], picked_shapes, picked_frailties, first_integrals)
        _integrate_wear(curve, later_ages, log_later_factors[picks], picked_shapes, picked_frailties, later_integrals)

        # A unit with its plant's date may instead have been replaced in those years.
        for draw, pick in enumerate(picks):
            log_spare_factor = log_factors[pick] if values[BAD_SPARES, pick] else log_later_factors[pick]
            life = Life(log_factors[pick], log_spare_factor, shape_factors[pick], frailties[pick])
            unknown_years = unseen_years[cohort] * values[PLANT_DATES, pick]
            if fill_mixture(curve, life, swap_rates[pick], unknown_years, first_ages[-1], mixture):
                for edge, age_years in enumerate(first_ages):
                    hazard = mixture_hazard(curve, life, unknown_years, mixture, age_years)
                    first_integrals[WORN, edge, draw] = hazard.cumulative

        _follow_one_unit(first_integrals, swap_rates, scratch, first_unit)
        _follow_one_unit(later_integrals, swap_rates, scratch, later_unit)
        years_in_service = first_integrals[_YEARS, 1:, 0] - first_integrals[_YEARS, :-1, 0]
        _add_renewals(first_unit, later_unit, units[cohort], years_in_service, totals[row])
    return totals


@vectorised
def _integrate_age_patterns(ages_years: Floats, values: Floats, level_age_years: float, integrals: Floats) -> None:
    """Fill the STEADY, RISING and plain years up to each age, by age and draw."""
    for k in range(len(ages_years)):
        age_years = ages_years[k]
        integrals[_YEARS, k].fill(greater(age_years, 0.0))
        log_age = steady_log_age(age_years)
        for draw in range(values.shape[1]):
            integrals[STEADY, k, draw] = steady_years(values[AGE_POWER, draw], log_age)
        for draw in range(values.shape[1]):
            level_age = level_age_years * values[LEVEL_SHARE, draw]
            log_share = rising_log_age(age_years, level_age)
            integrals[RISING, k, draw] = rising_years(values[RISE_POWER, draw], log_share, age_years, level_age)


@vectorised
def _integrate_wear(
    curve: Floats, ages_years: Floats, log_factors: Floats, shape_factors: Floats, frailties: Floats, integrals: Floats
) -> None:
    """Fill WORN with the cumulative hazard of wear-out, by age and draw."""
    for k in range(len(ages_years)):
        log_age = log(greater(ages_years[k], 1e-30))
        hazards = integrals[WORN, k]
        for draw in range(len(hazards)):
            hazards[draw] = curve_at(curve, log_age - log_factors[draw], shape_factors[draw]).log_hazard
        for draw in range(len(hazards)):  # apart, since this loop can be vectorised
            hazards[draw] = frailties[draw] * exp(hazards[draw])


@exact_inline
def _resample_given_survival(
    curve: Floats, survived_years: Floats, log_factors: Floats, shape_factors: Floats, scratch: Floats, picks: Integers
) -> None:
    """Pick draws in proportion to the chance that this converter survived so long. Its design learns nothing by it."""
    draws = len(picks)
    hazards = scratch
    least_hazard = np.inf
    for draw in range(draws):
        hazards[draw] = cumulative_hazard(curve, survived_years[draw] * exp(-log_factors[draw]), shape_factors[draw])
        least_hazard = min(least_hazard, hazards[draw])
    cumulative_weights = scratch
    total_weight = 0.0
    for draw in range(draws):
        total_weight += exp(least_hazard - hazards[draw])
        cumulative_weights[draw] = total_weight
    pick = 0
    for draw in range(draws):
        while cumulative_weights[pick] < total_weight * (draw + 0.5) / draws:
            pick += 1
        picks[draw] = pick


@formula
def _chance_of_failing(hazard: float) -> float:
    """Return 1 − exp(−hazard), or the hazard itself where that difference would lose its digits."""
    return float(lesser(hazard, 1 - exp(-greater(hazard, 1e-6))))


@vectorised
def _follow_one_unit(integrals: Floats, swap_rates: Floats, survival: Floats, unit: Floats) -> None:
    """Fill `unit` with what one unit brings in each period until it is replaced. `survival` is room to work."""
    survival.fill(1.0)
    for period in range(unit.shape[1]):
        years = integrals[_YEARS, period + 1, 0] - integrals[_YEARS, period, 0]
        for draw in range(len(survival)):
            steady = integrals[STEADY, period + 1, draw] - integrals[STEADY, period, draw]
            rising = integrals[RISING, period + 1, draw] - integrals[RISING, period, draw]
            wear = greater(integrals[WORN, period + 1, draw] - integrals[WORN, period, draw], 0.0)
            hazard = wear + swap_rates[draw] * steady + 1e-200
            replaced = survival[draw] * _chance_of_failing(hazard)
            share_in_place = replaced / hazard
            unit[STEADY, period, draw] = share_in_place * steady
            unit[RISING, period, draw] = share_in_place * rising
            unit[WORN, period, draw] = share_in_place * wear
            unit[_REPLACED, period, draw] = replaced
            unit[_YEARS, period, draw] = share_in_place * years
            survival[draw] -= replaced


@vectorised
def _add_renewals(first: Floats, later: Floats, units: float, years_in_service: Floats, totals: Floats) -> None:
    """Add a cohort and all its successors to the totals. `first` is overwritten.

    The renewal equation is solved by whole periods, and a unit is replaced in the middle of its period. That adds a
    little time where units are replaced often, so random failures are scaled to the true `years_in_service`.
    """
    periods = first.shape[1]
    for period in range(periods):
        installed = first[_REPLACED, period]
        for draw in range(len(installed)):
            # Some of the new units are themselves replaced before the period ends.
            installed[draw] /= greater(1 - later[_REPLACED, 0, draw], 0.1)
        for later_period in range(period, periods):
            # This period's replacements have just been counted.
            kinds = _REPLACED + 1 if later_period > period else _REPLACED
            for kind in range(kinds):
                of_all_units = first[kind, later_period]
                of_one_unit = later[kind, later_period - period]
                for draw in range(len(installed)):
                    of_all_units[draw] += installed[draw] * of_one_unit[draw]
        for draw in range(len(installed)):
            scale = units * years_in_service[period] / (first[_YEARS, period, draw] + 1e-200)
            totals[STEADY, period, draw] += scale * first[STEADY, period, draw]
            totals[RISING, period, draw] += scale * first[RISING, period, draw]
            totals[WORN, period, draw] += units * first[WORN, period, draw]
