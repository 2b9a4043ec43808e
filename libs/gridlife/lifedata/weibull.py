"""The two-parameter Weibull distribution: F(t) = 1 − exp(−(t / η)^β)."""

import math

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, vectorised

#: The cumulative hazard at which a tenth have failed.
HAZARD_AT_B10 = -math.log(0.9)


def scale_from_b10(b10: float, shape: float) -> float:
    """η = B10 / (−ln 0.9)^(1/β), in the unit of `b10`."""
    return b10 / math.pow(HAZARD_AT_B10, 1 / shape)


@vectorised
def shape_of_complete_sample(log_lives: Floats) -> float:
    """The maximum-likelihood β of lives that all ended in failure, by Newton's method on the profile score."""
    count = len(log_lives)
    mean = variance = 0.0
    for i in range(count):
        mean += log_lives[i] / count
    for i in range(count):
        variance += (log_lives[i] - mean) ** 2 / count
    shape = 1 / math.sqrt(variance)
    for _ in range(100):
        total = first = second = 0.0
        for i in range(count):
            centred = log_lives[i] - mean
            weight = exp(shape * centred)
            total += weight
            first += weight * centred
            second += weight * centred * centred
        first, second = first / total, second / total
        change = (first - 1 / shape) / (second - first * first + 1 / shape**2)
        shape = max(shape - change, shape / 2)
        if abs(change) < 1e-6 * shape:  # the next step would be about its square
            break
    return shape
