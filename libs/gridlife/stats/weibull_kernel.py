"""This module solves the likelihood equation of `weibull_solvers` in compiled code, for lives that are all known.

`lifetime` fits a shape for each part of each converter, where NumPy would be too slow. The other solvers stay apart,
so that Spark's workers and `fit_weibull` need not load numba.
"""

import math

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, vectorised


@vectorised
def shape_of_complete_sample(log_lives: Floats) -> float:
    """Return the maximum-likelihood shape of lives that all ended in failure, by Newton's method."""
    count = len(log_lives)
    mean = 0.0
    for i in range(count):
        mean += log_lives[i] / count
    variance = 0.0
    for i in range(count):
        variance += (log_lives[i] - mean) ** 2 / count
    shape = 1 / math.sqrt(variance)
    for _ in range(100):
        total_weight = 0.0
        weighted_sum = 0.0
        weighted_squares = 0.0
        for i in range(count):
            centred = log_lives[i] - mean
            weight = exp(shape * centred)
            total_weight += weight
            weighted_sum += weight * centred
            weighted_squares += weight * centred * centred
        weighted_mean = weighted_sum / total_weight
        weighted_variance = weighted_squares / total_weight - weighted_mean * weighted_mean
        step = (weighted_mean - 1 / shape) / (weighted_variance + 1 / shape**2)
        shape = max(shape - step, shape / 2)
        if abs(step) < 1e-6 * shape:  # the next step would be about its square
            break
    return shape
