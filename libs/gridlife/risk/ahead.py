"""Each row's random failures and wear-outs in the periods ahead, under each draw of the parameters."""

import math

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import allocating, exact_inline, exp, greater, log, vectorised
from gridlife.lifedata.curves import cumulative_hazard
from gridlife.risk.likelihood import pattern_years
from gridlife.risk.priors import INFANCY_YEARS, USUAL_AGE_YEARS


@vectorised
def _add_pattern_years(units: float, age: float, step_years: float, powers: Floats, out: Floats) -> None:
    for period in range(len(out)):
        log_from = log((greater(age + period * step_years, 0.0) + INFANCY_YEARS) / USUAL_AGE_YEARS)
        log_to = log((greater(age + (period + 1) * step_years, 0.0) + INFANCY_YEARS) / USUAL_AGE_YEARS)
        by_draw = out[period]
        for draw in range(len(powers)):
            by_draw[draw] += units * pattern_years(powers[draw], log_from, log_to)


@exact_inline
def _failed(hazard: float) -> float:
    return hazard if hazard < 1e-6 else 1 - exp(-hazard)


@exact_inline
def _fill_wear_outs(
    curve: Floats, frailty: float, steeper: float, age: float, step: float, again: Floats, out: Floats
) -> None:
    """The renewal equation by whole periods: each that wears out is replaced, in the middle of its period."""
    spent, failed_before, again_before = cumulative_hazard(curve, age, steeper), 0.0, 0.0
    for period in range(len(out)):
        failed = _failed(frailty * (cumulative_hazard(curve, age + (period + 1) * step, steeper) - spent))
        failed_again = _failed(frailty * cumulative_hazard(curve, (period + 0.5) * step, steeper))
        again[period], total = failed_again - again_before, failed - failed_before
        for earlier in range(period):
            total += out[earlier] * again[period - earlier]
        out[period], failed_before, again_before = total / max(1 - again[0], 0.1), failed, failed_again


@exact_inline
def _fill_survivors(
    curve: Floats, unseen_years: float, per_life: Floats, steeper: Floats, weights: Floats, picks: Integers
) -> None:
    """Draws in proportion to the chance that this converter has reached its age. Its design learns nothing by it."""
    least, total = np.inf, 0.0
    for draw in range(len(picks)):
        weights[draw] = cumulative_hazard(curve, unseen_years * per_life[draw], steeper[draw])
        least = min(least, weights[draw])
    for draw in range(len(picks)):
        total += exp(least - weights[draw])
        weights[draw] = total
    pick = 0
    for draw in range(len(picks)):
        while weights[pick] < total * (draw + 0.5) / len(picks):
            pick += 1
        picks[draw] = pick


@allocating
def failures_ahead(
    cohorts: tuple[Integers, Floats, Floats, Floats],
    curves: Floats,
    age_powers: Floats,
    log_life_factors: Floats,
    shape_factors: Floats,
    wear_frailties: Floats,
    periods: int,
    step_years: float,
) -> tuple[Floats, Floats]:
    """By row, period and draw: the unit-years in service, weighted by the power of age; and the wear-outs.

    The draws are in order of life, and `wear_frailties` is by row and draw. A converter of unknown age has no power of
    age, and no wear-out.
    """
    rows, units, ages, unseen_years = cohorts
    draws, per_life = len(age_powers), np.exp(-log_life_factors)
    years, worn = np.zeros((len(curves), periods, draws)), np.zeros((len(curves), periods, draws))
    weights, picks, again, of_one = np.empty(draws), np.empty(draws, np.int64), np.empty(periods), np.empty(periods)
    for k, row in enumerate(rows):
        if math.isnan(ages[k]):
            years[row] += units[k] * step_years
            continue
        _add_pattern_years(units[k], ages[k], step_years, age_powers, years[row])
        _fill_survivors(curves[row], unseen_years[k], per_life, shape_factors, weights, picks)
        for draw in range(draws):
            scale, frailty = per_life[picks[draw]], wear_frailties[row, picks[draw]]
            if draw == 0 or picks[draw] != picks[draw - 1]:
                _fill_wear_outs(
                    curves[row], frailty, shape_factors[picks[draw]], ages[k] * scale, step_years * scale, again, of_one
                )
            for period in range(periods):
                worn[row, period, draw] += units[k] * of_one[period]
            if cumulative_hazard(curves[row], (ages[k] + periods * step_years) * scale, 1.0) < 1e-14:
                break  # the lives that are left are longer still
    return years, worn
