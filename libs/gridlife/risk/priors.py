"""What is believed of a design before any record. A draw of it is a standard normal score for each parameter."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit, ndtr, ndtri

from gridlife.core.arrays import Floats
from gridlife.lifedata.curves import AGES_YEARS, mixed_hazards
from gridlife.lifedata.random_failures import USUAL_AGE_YEARS

#: The columns of a draw's values: λ, the power of age, ln θ, γ, the gamma shapes of the three frailties, and κ.
RATE, AGE_POWER, LOG_LIFE_FACTOR, STRESS_POWER, SITE_SHAPE, UNIT_SHAPE, WEAR_SHAPE, SHAPE_FACTOR = range(8)
#: Then p, ρ, the power of m, and ln θ of a bad batch.
SWAP_SHARE, RISE, RISE_POWER, LOG_BATCH_FACTOR = range(8, 12)
#: Then the reporting: its early level over its last, and the middle and the length of its change as shares of the log.
EARLY_REPORTING, CHANGE_MIDDLE, CHANGE_LENGTH = range(12, 15)
#: One if the units that have replaced a bad batch's so far are bad too, as spares from the same stock would be.
BAD_SPARES = 15
#: One if the list gives each plant's date, so that units may have been replaced before the log began.
PLANT_DATES = 16
#: The age at which the rise in repairs levels off, as a share of the latest age at which it may.
LEVEL_SHARE = 17
#: One if some batches are bad. Its prior is in `batches`, so its score is set and not drawn.
ANY_BAD_BATCH = 18
PARAMETERS = (
    *("rate_per_year", "age_power", "log_life_factor", "stress_power"),
    *("site_shape", "unit_shape", "wear_shape", "shape_factor"),
    *("swap_share", "rise", "rise_power", "log_batch_factor"),
    *("early_reporting", "change_middle", "change_length", "bad_spares", "plant_dates", "level_share", "any_bad_batch"),
)
Z_95 = 1.6448536269514722
_AGE_POWER_SPREAD, _STRESS_POWER_SPREAD, _SHAPE_SPREAD = 0.3, 0.5, 0.3
#: The median variance of a site's frailty and of a unit's, and the spread of their logarithms.
_SITE_VARIANCE, _UNIT_VARIANCE, _VARIANCE_SPREAD = 0.12, 0.2, 1.1
#: The same for a row's frailty in wear-out, and its limit. What differs by more is a bad batch.
_WEAR_VARIANCE, _MOST_WEAR_VARIANCE = 0.5, 2.0
#: For what the physics leaves out altogether. No modelled life has been compared with the field's.
_UNMODELLED_SPREAD = 0.8
#: The low end of a life's interval is often another fatigue model's, and the tail beyond it is no wider than this.
_WIDEST_TAIL = 1.2
#: Of the log odds of p, and what is added to that in its tails. Some fleets repair everything, and others swap it all.
_SWAP_SPREAD, _SWAP_TAILS = 1.3, 4.0
#: The chance that a design has a weakness which the physics misses, and the median B10 life that a weakness leaves.
_WEAK_CHANCE, _WEAK_B10_YEARS, _WEAK_SPREAD = 0.25, 13.0, 0.45
#: The median B10 life of a bad batch, and the spread of its logarithm. Such a fault shows sooner than a weak design.
_BATCH_B10_YEARS = 8.5
_BATCH_SPREAD = 0.4
#: The chances that repairs rise late in life, that reporting has improved, and that it has declined.
_RISE_CHANCE, _BETTER_CHANCE, _WORSE_CHANCE = 0.3, 0.3, 0.08
_BAD_SPARES_CHANCE = 0.2
_SCORES = np.linspace(-12, 12, 961)


@dataclass(frozen=True)
class Prior:
    #: The mean of random and early failures, for a row whose size and stress are one.
    rate_per_year: float
    rate_spread: float
    #: Of ln θ, below and above the life that the physics gives.
    shorter_spread: float
    longer_spread: float
    #: The mean of p.
    swap_share: float = 0.2
    #: Whether a log is to be explained. A rise in repairs and a change in reporting are believed only on its word.
    has_log: bool = False
    #: The same holds for a weakness. This is the design's B10 life by the physics, if the log has replacements.
    doubted_b10_years: float | None = None
    #: That the list gives each plant's date, and not each unit's own.
    plant_dates_chance: float = 0.0

    @classmethod
    def of_lives(cls, rate_per_year: float, rate_spread: float, low_ratios: Floats, high_ratios: Floats) -> "Prior":
        """From the ends of each life's interval, over the life itself."""
        ends = (np.abs(np.log(ratios[np.isfinite(ratios)])) for ratios in (low_ratios, high_ratios))
        shorter, longer = (math.hypot(np.median(logs) / Z_95 if len(logs) else 0, _UNMODELLED_SPREAD) for logs in ends)
        return cls(rate_per_year, rate_spread, shorter, longer)

    def less_wear_out(self, curves: Floats) -> "Prior":
        """A published rate holds wear-out too, so what the physics expects of that is taken out, up to a half."""
        factors = np.exp(self.values(even_draws(128))[:, LOG_LIFE_FACTOR])
        (hazards,) = mixed_hazards(np.exp(np.median(curves, axis=0))[None], factors[None])
        worn_per_year = np.interp(2 * USUAL_AGE_YEARS, AGES_YEARS, hazards) / (2 * USUAL_AGE_YEARS)
        return replace(self, rate_per_year=max(self.rate_per_year - worn_per_year, self.rate_per_year / 2))

    def values(self, draws: Floats) -> Floats:
        """Turn scores into values. Both are by draw, with a column for each of PARAMETERS."""
        scores, values = draws.T, np.empty(draws.shape[::-1])
        values[RATE] = self.rate_per_year * np.exp(self.rate_spread * scores[RATE] - self.rate_spread**2 / 2)
        values[AGE_POWER] = _AGE_POWER_SPREAD * scores[AGE_POWER]
        values[STRESS_POWER] = 1 + _STRESS_POWER_SPREAD * scores[STRESS_POWER]
        values[SITE_SHAPE] = np.exp(-_VARIANCE_SPREAD * scores[SITE_SHAPE]) / _SITE_VARIANCE
        values[UNIT_SHAPE] = np.exp(-_VARIANCE_SPREAD * scores[UNIT_SHAPE]) / _UNIT_VARIANCE
        values[WEAR_SHAPE] = np.exp(-_VARIANCE_SPREAD * scores[WEAR_SHAPE]) * (
            1 / _WEAR_VARIANCE - 1 / _MOST_WEAR_VARIANCE
        )
        values[WEAR_SHAPE] += 1 / _MOST_WEAR_VARIANCE
        values[SHAPE_FACTOR] = np.exp(_SHAPE_SPREAD * scores[SHAPE_FACTOR])
        values[SWAP_SHARE] = expit(_median_log_odds(self.swap_share) + _swap_log_odds(scores[SWAP_SHARE]))
        values[LOG_LIFE_FACTOR] = values[LOG_BATCH_FACTOR] = self._log_life_factors(scores[LOG_LIFE_FACTOR])
        values[ANY_BAD_BATCH] = bool(self.doubted_b10_years) & (scores[ANY_BAD_BATCH] > 0)
        if self.doubted_b10_years:
            weak = math.log(_BATCH_B10_YEARS / self.doubted_b10_years) + _BATCH_SPREAD * scores[LOG_BATCH_FACTOR]
            values[LOG_BATCH_FACTOR] = np.minimum(
                np.where(values[ANY_BAD_BATCH], weak, np.inf), values[LOG_LIFE_FACTOR]
            )
        values[RISE] = self.has_log * np.expm1(2 * _beyond(scores[RISE], _RISE_CHANCE))
        values[LEVEL_SHARE] = np.minimum(0.5 + ndtr(scores[LEVEL_SHARE]), 1)
        values[RISE_POWER] = 2.7 * np.exp(0.4 * scores[RISE_POWER])
        better, worse = (
            _beyond(scores[EARLY_REPORTING], _BETTER_CHANCE),
            _beyond(-scores[EARLY_REPORTING], _WORSE_CHANCE),
        )
        values[EARLY_REPORTING] = np.exp(self.has_log * (1.2 * worse - 1.8 * better))
        values[CHANGE_MIDDLE] = 0.1 + 0.8 * ndtr(scores[CHANGE_MIDDLE])
        values[CHANGE_LENGTH] = 0.02 + ndtr(scores[CHANGE_LENGTH])
        values[BAD_SPARES] = _beyond(scores[BAD_SPARES], _BAD_SPARES_CHANCE) > 0
        values[PLANT_DATES] = _beyond(scores[PLANT_DATES], self.plant_dates_chance) > 0
        return np.ascontiguousarray(values.T)

    def _log_life_factors(self, scores: Floats) -> Floats:
        if not self.doubted_b10_years:
            return self._by_physics(scores)
        return np.asarray(np.interp(scores, *_with_a_weakness(self)))

    def _by_physics(self, scores: Floats) -> Floats:
        shorter = self.shorter_spread * np.maximum(scores, -Z_95)
        shorter += min(self.shorter_spread, _WIDEST_TAIL) * np.minimum(scores + Z_95, 0)
        return np.asarray(np.where(scores < 0, shorter, self.longer_spread * scores))


def _beyond(scores: Floats, chance: float) -> Floats:
    """Give how far each score lies past the one that is passed with this chance. It is zero for all others."""
    return np.asarray(np.maximum(scores + ndtri(chance), 0))


@cache
def _with_a_weakness(prior: Prior) -> tuple[Floats, Floats]:
    """Tabulate ln θ against its score, where it is the physics' or, by a small chance, that of a weak design."""
    assert prior.doubted_b10_years
    by_physics = prior._by_physics(_SCORES)
    weak = math.log(_WEAK_B10_YEARS / prior.doubted_b10_years) + _WEAK_SPREAD * _SCORES
    logs = np.union1d(by_physics, weak)
    below = (1 - _WEAK_CHANCE) * ndtr(np.interp(logs, by_physics, _SCORES))
    below += _WEAK_CHANCE * ndtr(np.interp(logs, weak, _SCORES))
    is_usable = below < 1 - 1e-12
    return ndtri(below[is_usable]), logs[is_usable]


def _swap_log_odds(scores: Floats) -> Floats:
    return np.asarray(_SWAP_SPREAD * scores + _SWAP_TAILS * (scores - np.clip(scores, -1, 1)))


@cache
def _median_log_odds(mean_share: float) -> float:
    medians = np.linspace(-15, 15, 301)
    means = expit(medians[:, None] + _swap_log_odds(ndtri((np.arange(512) + 0.5) / 512))).mean(axis=1)
    return float(np.interp(mean_share, means, medians))


@cache
def even_draws(count: int, columns: int = len(PARAMETERS)) -> Floats:
    """Standard normal draws from Halton's points, each column of which has every quantile once."""
    primes = [number for number in range(2, 120) if all(number % factor for factor in range(2, number))]
    points = np.zeros((columns, count))
    for row, base in zip(points, primes, strict=False):
        digits = np.random.default_rng(base).permutation(base)  # or the columns of large bases would rise together
        for place in range(count.bit_length()):
            row += digits[np.arange(1, count + 1) // base**place % base] / base ** (place + 1)
    return np.asarray(ndtri((points.argsort().argsort().T + 0.5) / count))
