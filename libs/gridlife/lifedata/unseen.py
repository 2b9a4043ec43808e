"""This module gives the wear-out of a unit that may have been replaced before anyone kept a log.

A list often gives a plant's date for all its units. Each is then the original, or one that was installed at some time
in the unseen years before the log began. Its hazard is that of this mixture, which may fall as the last originals go.
"""

from typing import NamedTuple

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, formula, greater, lesser, log, ordered
from gridlife.lifedata.curves import curve_at

#: The unseen years are cut into so many spans. A mixture has a weight for each, and then one for the original unit.
SPANS = 4
_ORIGINAL = SPANS
#: The mixture is of no account if fewer have been replaced unseen, or if fewer wear out by the last age of interest.
_LEAST_SHARE = 0.02


class Life(NamedTuple):
    """This says how one draw of a converter's life departs from its curve."""

    #: The logarithm of the factor θ on the life of the original unit, and on that of a later one.
    log_original_factor: float
    log_later_factor: float
    #: The factor on the Weibull shape of both, and the factor on their hazard.
    shape_factor: float
    frailty: float


class Hazard(NamedTuple):
    """This is the hazard of wear-out at one age."""

    cumulative: float
    per_year: float


@formula
def _hazard(curve: Floats, life: Life, log_life_factor: float, age_years: float) -> Hazard:
    """Return the hazard of one unit of known age."""
    age_years = greater(age_years, 1e-9)
    point = curve_at(curve, log(age_years) - log_life_factor, life.shape_factor)
    cumulative = life.frailty * exp(point.log_hazard)
    return Hazard(cumulative, cumulative * point.shape / age_years)


@formula
def _original_hazard(curve: Floats, life: Life, age_years: float) -> Hazard:
    """Return the hazard of the original unit."""
    return _hazard(curve, life, life.log_original_factor, age_years)


@formula
def _later_hazard(curve: Floats, life: Life, age_years: float) -> Hazard:
    """Return the hazard of a unit that has replaced another."""
    return _hazard(curve, life, life.log_later_factor, age_years)


@ordered
def fill_mixture(
    curve: Floats, life: Life, swaps_per_year: float, unseen_years: float, last_age_years: float, log_weights: Floats
) -> bool:
    """Fill the weights of the mixture, and return whether it matters. If it does not, they are left as they were.

    Args:
        curve, life: the unit's wear-out.
        swaps_per_year: the rate of the random failures that end a unit.
        unseen_years: the age in the list at which the log began.
        last_age_years: the greatest age at which the mixture will be asked for its hazard.
        log_weights: room for SPANS + 1 values, which `mixture_hazard` takes.
    """
    if unseen_years <= 0:
        return False
    if _original_hazard(curve, life, last_age_years).cumulative < _LEAST_SHARE:
        return False
    if _original_hazard(curve, life, unseen_years).cumulative + swaps_per_year * unseen_years < _LEAST_SHARE:
        return False
    span_years = unseen_years / SPANS
    hazard_in_own_span = _later_hazard(curve, life, span_years / 2).cumulative
    # Whatever has not survived to the end of a span was replaced in the middle of that span.
    for span in range(SPANS):
        age_years = (span + 1) * span_years
        survived = exp(-_original_hazard(curve, life, age_years).cumulative - swaps_per_year * age_years)
        for earlier in range(span):
            hazard = _later_hazard(curve, life, (span - earlier + 0.5) * span_years).cumulative
            survived += exp(log_weights[earlier] - hazard - swaps_per_year * (span - earlier) * span_years)
        log_weights[span] = log(greater(1 - survived, 1e-30)) + hazard_in_own_span
    for span in range(SPANS):
        log_weights[span] -= swaps_per_year * (SPANS - 1 - span) * span_years
    log_weights[_ORIGINAL] = -swaps_per_year * unseen_years
    return True


@ordered
def mixture_hazard(curve: Floats, life: Life, unseen_years: float, log_weights: Floats, age_years: float) -> Hazard:
    """Return the mixture's hazard at the age that the list shows. It accumulates from the end of the unseen years."""
    original = _original_hazard(curve, life, age_years)
    # Each member's term is exp(−exponent). The sums are kept relative to the largest, which could underflow by itself.
    least_exponent = original.cumulative - log_weights[_ORIGINAL]
    survival = 1.0
    density = original.per_year
    for span in range(SPANS):
        later = _later_hazard(curve, life, age_years - (span + 0.5) * unseen_years / SPANS)
        exponent = later.cumulative - log_weights[span]
        rescaling = exp(lesser(exponent - least_exponent, 0.0))
        term = exp(lesser(least_exponent - exponent, 0.0))
        survival = rescaling * survival + term
        density = rescaling * density + term * later.per_year
        least_exponent = lesser(least_exponent, exponent)
    return Hazard(least_exponent - log(survival), density / survival)
