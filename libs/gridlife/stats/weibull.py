"""The two-parameter Weibull distribution is F(t) = 1 − exp(−(t / η)^β), with the scale η and the shape β."""

import math

#: The cumulative hazard at which a tenth have failed.
HAZARD_AT_B10 = -math.log(0.9)


def scale_from_b10(b10: float, shape: float) -> float:
    """Return the scale η = B10 / (−ln 0.9)^(1/β), in the unit of `b10`."""
    return b10 / math.pow(HAZARD_AT_B10, 1 / shape)
