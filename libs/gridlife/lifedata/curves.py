"""A curve holds a life distribution as a table: the logarithm of its cumulative hazard at each of AGES_YEARS.

Between those ages, and beyond them, it is a straight line on log-log axes, which is exact for a Weibull life.
"""

import math
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exp, formula, greater, lesser, log, vectorised
from gridlife.stats.weibull import HAZARD_AT_B10

AGES_YEARS = np.geomspace(0.02, 200, 96)
LOG_FIRST_AGE = math.log(AGES_YEARS[0])
LOG_AGE_STEP = math.log(AGES_YEARS[1] / AGES_YEARS[0])
_LOG_HAZARD_AT_B10 = math.log(HAZARD_AT_B10)


class CurvePoint(NamedTuple):
    """This describes a curve at one age. The hazard rate there is the cumulative hazard times the shape, by the age."""

    #: The logarithm of the cumulative hazard.
    log_hazard: float
    #: The curve's slope, which is the Weibull shape at that age.
    shape: float


def log_curves(hazards: Floats) -> Floats:
    """Turn cumulative hazards at AGES_YEARS into curves. A vast hazard is held finite, but keeps rising."""
    log_hazards = np.log(np.clip(hazards, 1e-300, 1e300))
    return np.ascontiguousarray(np.minimum(log_hazards, 30 + np.log(AGES_YEARS)))


@formula
def curve_at(curve: Floats, log_age: float, shape_factor: float) -> CurvePoint:
    """Interpolate a curve at the logarithm of an age in years.

    `shape_factor` makes the curve that much steeper, about its B10 life.
    """
    position = (log_age - LOG_FIRST_AGE) * (1 / LOG_AGE_STEP)
    below = np.int64(lesser(greater(position, 0.0), len(curve) - 2.0))
    # An unsigned index spares numba its test for a negative one.
    log_hazard_below = curve[np.uint64(below)]
    rise = curve[np.uint64(below + 1)] - log_hazard_below
    above_b10 = log_hazard_below + (position - below) * rise - _LOG_HAZARD_AT_B10
    return CurvePoint(_LOG_HAZARD_AT_B10 + shape_factor * above_b10, shape_factor * rise * (1 / LOG_AGE_STEP))


@formula
def cumulative_hazard(curve: Floats, age_years: float, shape_factor: float) -> float:
    """Return a curve's cumulative hazard at one age. It is zero for a unit that is not yet in service."""
    if age_years > 0:
        return exp(curve_at(curve, log(age_years), shape_factor).log_hazard)
    return 0.0


def hazards_at(curves: Floats, ages_years: Floats) -> Floats:
    """Return the cumulative hazards of each row's curve at that row's ages, which are positive."""
    positions = (np.log(ages_years) - LOG_FIRST_AGE) / LOG_AGE_STEP
    below = np.clip(positions, 0, curves.shape[1] - 2).astype(np.int64)
    lower = np.take_along_axis(curves, below, axis=1)
    upper = np.take_along_axis(curves, below + 1, axis=1)
    log_hazards = lower + (positions - below) * (upper - lower)
    return np.asarray(np.exp(np.minimum(log_hazards, 700)))


def _first_points_past_b10(curves: Floats) -> Integers:
    """Return the position in each curve of the first age beyond its B10 life, or of the nearest that the table has."""
    return np.asarray(np.clip((curves < _LOG_HAZARD_AT_B10).sum(axis=1), 1, curves.shape[1] - 1))


def shapes_at_b10(curves: Floats) -> Floats:
    """Return each curve's Weibull shape where a tenth have failed, or else at its last age. It is at least one."""
    rows = np.arange(len(curves))
    above = _first_points_past_b10(curves)
    rises = curves[rows, above] - curves[rows, above - 1]
    return np.asarray(np.maximum(rises / LOG_AGE_STEP, 1))


def b10_years(curves: Floats) -> Floats:
    """Return each curve's age by which a tenth have failed."""
    above = _first_points_past_b10(curves)
    shortfalls = _LOG_HAZARD_AT_B10 - curves[np.arange(len(curves)), above]
    return np.asarray(AGES_YEARS[above] * np.exp(shortfalls / shapes_at_b10(curves)))


def mixed_hazards(hazards: Floats, life_factors: Floats) -> Floats:
    """Return the cumulative hazards of lives that are equally likely to be longer by any of some factors.

    Args:
        hazards: by row, the cumulative hazards at AGES_YEARS.
        life_factors: by row, the factors on its life.
    """
    log_factors = np.ascontiguousarray(np.log(np.sort(life_factors)))
    mixed = np.empty(hazards.shape)
    _fill_mixed_hazards(log_curves(hazards), np.log(AGES_YEARS), log_factors, mixed)
    return mixed


@vectorised
def _fill_mixed_hazards(curves: Floats, log_ages: Floats, sorted_log_factors: Floats, mixed: Floats) -> None:
    """Average the survival over each row's factors. It is taken relative to the longest life's, to avoid underflow."""
    for row in range(len(curves)):
        curve = curves[row]
        log_factors = sorted_log_factors[row]
        for k in range(len(log_ages)):
            least_hazard = exp(curve_at(curve, log_ages[k] - log_factors[-1], 1.0).log_hazard)
            failed_share = 0.0
            for log_factor in log_factors:
                extra_hazard = exp(curve_at(curve, log_ages[k] - log_factor, 1.0).log_hazard) - least_hazard
                failed = extra_hazard if extra_hazard < 1e-6 else 1 - exp(-extra_hazard)
                failed_share += failed / len(log_factors)
            mixed[row, k] = least_hazard - math.log1p(-failed_share)
