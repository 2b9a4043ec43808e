"""What is believed of a design before any record. A draw of it is eight standard normal numbers."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from gridlife.core.arrays import Floats
from gridlife.lifedata.curves import AGES_YEARS, mixed_hazards

#: The columns of a draw's values: λ, the power of age, ln θ, γ, the gamma shapes of the three frailties, and κ.
RATE, AGE_POWER, LOG_LIFE_FACTOR, STRESS_POWER, SITE_SHAPE, UNIT_SHAPE, WEAR_SHAPE, SHAPE_FACTOR = range(8)
PARAMETERS = (
    "rate_per_year",
    "age_power",
    "log_life_factor",
    "stress_power",
    "site_shape",
    "unit_shape",
    "wear_shape",
    "shape_factor",
)
#: s(a) = ((a + INFANCY) / USUAL_AGE)^power. The published rates are of about the first fifteen years.
USUAL_AGE_YEARS, INFANCY_YEARS = 7.5, 0.1
Z_95 = 1.6448536269514722
_AGE_POWER_SPREAD, _STRESS_POWER_SPREAD, _SHAPE_SPREAD = 0.3, 0.5, 0.3
#: The median variance of a site's frailty and of a unit's, and the spread of their logarithms.
_SITE_VARIANCE, _UNIT_VARIANCE, _VARIANCE_SPREAD = 0.12, 0.2, 1.1
#: The same for a row's frailty in wear-out. A life that is off by a fifth moves the hazard twofold or more.
_WEAR_VARIANCE = 0.5
#: For what the physics leaves out altogether. No modelled life has been compared with the field's.
_UNMODELLED_SPREAD = 0.8
#: The low end of a life's interval is often another fatigue model's, and the tail beyond it is no wider than this.
_WIDEST_TAIL = 1.2


@dataclass(frozen=True)
class Prior:
    #: The mean of random and early failures, for a row whose size and stress are one.
    rate_per_year: float
    rate_spread: float
    #: Of ln θ, below and above the life that the physics gives.
    shorter_spread: float
    longer_spread: float

    @classmethod
    def of_lives(cls, rate_per_year: float, rate_spread: float, low_ratios: Floats, high_ratios: Floats) -> "Prior":
        """From the ends of each life's interval, over the life itself."""
        ends = (np.abs(np.log(ratios[np.isfinite(ratios)])) for ratios in (low_ratios, high_ratios))
        spreads = (math.hypot(np.median(logs) / Z_95 if len(logs) else 0, _UNMODELLED_SPREAD) for logs in ends)
        return cls(rate_per_year, rate_spread, *spreads)

    def less_wear_out(self, curves: Floats) -> "Prior":
        """A published rate holds wear-out too, so what the physics expects of that is taken out, up to a half."""
        factors = np.exp(self.values(even_draws(128))[:, LOG_LIFE_FACTOR])
        (hazards,) = mixed_hazards(np.exp(np.median(curves, axis=0))[None], factors[None])
        worn_per_year = np.interp(2 * USUAL_AGE_YEARS, AGES_YEARS, hazards) / (2 * USUAL_AGE_YEARS)
        return replace(self, rate_per_year=max(self.rate_per_year - worn_per_year, self.rate_per_year / 2))

    def values(self, draws: Floats) -> Floats:
        rate, age, life, stress, site, unit, wear, shape = draws.T
        shorter = self.shorter_spread * np.maximum(life, -Z_95)
        shorter += min(self.shorter_spread, _WIDEST_TAIL) * np.minimum(life + Z_95, 0)
        columns = [
            self.rate_per_year * np.exp(self.rate_spread * rate - self.rate_spread**2 / 2),
            _AGE_POWER_SPREAD * age,
            np.where(life < 0, shorter, self.longer_spread * life),
            1 + _STRESS_POWER_SPREAD * stress,
            np.exp(-_VARIANCE_SPREAD * site) / _SITE_VARIANCE,
            np.exp(-_VARIANCE_SPREAD * unit) / _UNIT_VARIANCE,
            np.exp(-_VARIANCE_SPREAD * wear) / _WEAR_VARIANCE,
            np.exp(_SHAPE_SPREAD * shape),
        ]
        return np.column_stack(columns)


@cache
def even_draws(count: int, columns: int = len(PARAMETERS)) -> Floats:
    """Standard normal draws from Halton's points, each column of which has every quantile once."""
    points = np.zeros((columns, count))
    for row, base in zip(points, (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37), strict=False):
        for place in range(count.bit_length()):
            row += np.arange(1, count + 1) // base**place % base / base ** (place + 1)
    return np.asarray(ndtri((points.argsort().argsort().T + 0.5) / count))
