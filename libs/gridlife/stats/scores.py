"""These functions score forecasts of counts against what happened."""

import math

import numpy as np
from scipy.special import logsumexp

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.stats.counts import negative_binomial_log_pmf, overdispersion

_TOP_SHARE = 0.1


def poisson_deviance(actual: Floats | Integers, expected: Floats) -> Floats:
    """Return each count's deviance, 2 · (y · ln(y / m) − y + m). Lower is better, and a perfect forecast has zero."""
    return np.asarray(2 * (actual * np.log(np.maximum(actual, 1) / expected) - actual + expected))


def log_scores(actual: Floats | Integers, expected_draws: Floats, dispersion: float) -> Floats:
    """Return −ln of the chance that each forecast gave to its count. Lower is better.

    Args:
        actual: the counts that happened.
        expected_draws: by count and draw, equally likely values of its mean. They are positive.
        dispersion: the variance of a count over its mean, within one draw.
    """
    shapes = expected_draws / overdispersion(dispersion)
    log_chances = negative_binomial_log_pmf(actual[:, None], expected_draws, shapes)
    return np.asarray(math.log(expected_draws.shape[1]) - logsumexp(log_chances, axis=1))


def is_covered(actual: Floats | Integers, low: Floats | Integers, high: Floats | Integers) -> Flags:
    """Return whether each count lies in its range, ends included."""
    return np.asarray((low <= actual) & (actual <= high))


def top_share(scores: Floats, actual: Floats, members: Floats | None = None) -> float:
    """Return the share of all that happened which fell on the top tenth of a ranking. Ties share their place.

    Args:
        scores: what the rows are ranked by, with the highest first.
        actual: what happened to each row. If nothing did, the result is NaN.
        members: how many members of the fleet each row stands for. The default is one.
    """
    if not actual.any():
        return np.nan
    _, places = np.unique(-scores.round(9), return_inverse=True)
    members_so_far = np.append(0, np.bincount(places, members).cumsum())
    actual_so_far = np.append(0, np.bincount(places, actual).cumsum())
    in_top = np.interp(_TOP_SHARE * members_so_far[-1], members_so_far, actual_so_far)
    return float(in_top / actual_so_far[-1])
