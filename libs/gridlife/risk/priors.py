"""The prior is what is believed of a design before any record. A draw is a standard normal score for each parameter."""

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
_AGE_POWER_SPREAD = 0.3
_STRESS_POWER_SPREAD = 0.5
_SHAPE_SPREAD = 0.3
#: The median variance of a site's frailty and of a unit's, and the spread of their logarithms.
_SITE_VARIANCE = 0.12
_UNIT_VARIANCE = 0.2
_VARIANCE_SPREAD = 1.1
#: The same for a row's frailty in wear-out, and its limit. What differs by more is a bad batch.
_WEAR_VARIANCE = 0.5
_MOST_WEAR_VARIANCE = 2.0
#: For what the physics leaves out altogether. No modelled life has been compared with the field's.
_UNMODELLED_SPREAD = 0.8
#: The low end of a life's interval is often another fatigue model's, and the tail beyond it is no wider than this.
_WIDEST_TAIL = 1.2
#: Of the log odds of p, and what is added to that in its tails. Some fleets repair everything, and others swap it all.
_SWAP_SPREAD = 1.3
_SWAP_TAILS = 4.0
#: The chance that a design has a weakness which the physics misses, and the median B10 life that a weakness leaves.
_WEAK_CHANCE = 0.25
_WEAK_B10_YEARS = 13.0
_WEAK_SPREAD = 0.45
#: The median B10 life of a bad batch, and the spread of its logarithm. Such a fault shows sooner than a weak design.
_BATCH_B10_YEARS = 8.5
_BATCH_SPREAD = 0.4
#: The chances that repairs rise late in life, that reporting has improved, and that it has declined.
_RISE_CHANCE = 0.3
_BETTER_CHANCE = 0.3
_WORSE_CHANCE = 0.08
_BAD_SPARES_CHANCE = 0.2
_SCORES = np.linspace(-12, 12, 961)


@dataclass(frozen=True)
class Prior:
    """This holds the parts of the prior that differ from one design to another."""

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
        """Make a design's prior from its published rate and from the intervals that the physics gives its lives.

        Args:
            rate_per_year: the published failures of one unit.
            rate_spread: the standard deviation of the logarithm of that rate.
            low_ratios, high_ratios: the ends of each converter's 90 % interval, over its life.
        """
        return cls(rate_per_year, rate_spread, _life_spread(low_ratios), _life_spread(high_ratios))

    def less_wear_out(self, curves: Floats) -> "Prior":
        """Take the wear-outs that the physics expects out of the published rate, which holds them too, up to a half."""
        life_factors = np.exp(self.values(even_draws(128))[:, LOG_LIFE_FACTOR])
        median_hazards = np.exp(np.median(curves, axis=0))
        (hazards,) = mixed_hazards(median_hazards[None], life_factors[None])
        published_years = 2 * USUAL_AGE_YEARS
        worn_per_year = np.interp(published_years, AGES_YEARS, hazards) / published_years
        return replace(self, rate_per_year=max(self.rate_per_year - worn_per_year, self.rate_per_year / 2))

    def values(self, draws: Floats) -> Floats:
        """Turn scores into values. Both are by draw, with a column for each of PARAMETERS."""
        scores = draws.T
        values = np.empty(scores.shape)
        self._fill_random_failures(scores, values)
        _fill_frailty_shapes(scores, values)
        self._fill_wear_out(scores, values)
        self._fill_reporting(scores, values)
        return np.ascontiguousarray(values.T)

    def _fill_random_failures(self, scores: Floats, values: Floats) -> None:
        """Fill the parameters of repairs and swaps. Both arrays are by parameter and draw."""
        values[RATE] = self.rate_per_year * np.exp(self.rate_spread * scores[RATE] - self.rate_spread**2 / 2)
        values[AGE_POWER] = _AGE_POWER_SPREAD * scores[AGE_POWER]
        values[STRESS_POWER] = 1 + _STRESS_POWER_SPREAD * scores[STRESS_POWER]
        values[SWAP_SHARE] = expit(_median_log_odds(self.swap_share) + _swap_log_odds(scores[SWAP_SHARE]))
        values[RISE] = np.expm1(2 * _excess(scores[RISE], _RISE_CHANCE)) if self.has_log else 0.0
        values[LEVEL_SHARE] = np.minimum(0.5 + ndtr(scores[LEVEL_SHARE]), 1)
        values[RISE_POWER] = 2.7 * np.exp(0.4 * scores[RISE_POWER])

    def _fill_wear_out(self, scores: Floats, values: Floats) -> None:
        """Fill the parameters of the design's life, of its bad batches, and of its units' unseen years."""
        values[SHAPE_FACTOR] = np.exp(_SHAPE_SPREAD * scores[SHAPE_FACTOR])
        values[BAD_SPARES] = _excess(scores[BAD_SPARES], _BAD_SPARES_CHANCE) > 0
        values[PLANT_DATES] = _excess(scores[PLANT_DATES], self.plant_dates_chance) > 0
        if not self.doubted_b10_years:
            values[LOG_LIFE_FACTOR] = self._log_factors_by_physics(scores[LOG_LIFE_FACTOR])
            values[ANY_BAD_BATCH] = 0.0
            values[LOG_BATCH_FACTOR] = values[LOG_LIFE_FACTOR]
            return
        table_scores, table_log_factors = _log_factors_with_a_weakness(self)
        values[LOG_LIFE_FACTOR] = np.interp(scores[LOG_LIFE_FACTOR], table_scores, table_log_factors)
        has_bad_batch = scores[ANY_BAD_BATCH] > 0
        if_weak = math.log(_BATCH_B10_YEARS / self.doubted_b10_years) + _BATCH_SPREAD * scores[LOG_BATCH_FACTOR]
        values[ANY_BAD_BATCH] = has_bad_batch
        values[LOG_BATCH_FACTOR] = np.minimum(np.where(has_bad_batch, if_weak, np.inf), values[LOG_LIFE_FACTOR])

    def _fill_reporting(self, scores: Floats, values: Floats) -> None:
        """Fill the parameters of the level of reporting."""
        improvement = _excess(scores[EARLY_REPORTING], _BETTER_CHANCE)
        decline = _excess(-scores[EARLY_REPORTING], _WORSE_CHANCE)
        values[EARLY_REPORTING] = np.exp(1.2 * decline - 1.8 * improvement) if self.has_log else 1.0
        values[CHANGE_MIDDLE] = 0.1 + 0.8 * ndtr(scores[CHANGE_MIDDLE])
        values[CHANGE_LENGTH] = 0.02 + ndtr(scores[CHANGE_LENGTH])

    def _log_factors_by_physics(self, scores: Floats) -> Floats:
        """Return ln θ at each score, where the physics is right but for its own uncertainty."""
        within_interval = self.shorter_spread * np.maximum(scores, -Z_95)
        beyond_interval = min(self.shorter_spread, _WIDEST_TAIL) * np.minimum(scores + Z_95, 0)
        return np.asarray(np.where(scores < 0, within_interval + beyond_interval, self.longer_spread * scores))


def _life_spread(ratios: Floats) -> float:
    """Return the standard deviation of ln θ on one side, from that end of each life's interval over the life."""
    log_ratios = np.abs(np.log(ratios[np.isfinite(ratios)]))
    modelled_spread = np.median(log_ratios) / Z_95 if len(log_ratios) else 0
    return math.hypot(modelled_spread, _UNMODELLED_SPREAD)


def _fill_frailty_shapes(scores: Floats, values: Floats) -> None:
    """Fill the gamma shapes of the three frailties. A shape is the inverse of a variance."""
    values[SITE_SHAPE] = np.exp(-_VARIANCE_SPREAD * scores[SITE_SHAPE]) / _SITE_VARIANCE
    values[UNIT_SHAPE] = np.exp(-_VARIANCE_SPREAD * scores[UNIT_SHAPE]) / _UNIT_VARIANCE
    least_wear_shape = 1 / _MOST_WEAR_VARIANCE
    median_above_least = 1 / _WEAR_VARIANCE - least_wear_shape
    values[WEAR_SHAPE] = least_wear_shape + np.exp(-_VARIANCE_SPREAD * scores[WEAR_SHAPE]) * median_above_least


def _excess(scores: Floats, chance: float) -> Floats:
    """Return how far each score lies past the one that is passed with this chance. It is zero for all others."""
    return np.asarray(np.maximum(scores + ndtri(chance), 0))


@cache
def _log_factors_with_a_weakness(prior: Prior) -> tuple[Floats, Floats]:
    """Tabulate scores and their ln θ, where that is the physics' or, by a small chance, that of a weak design."""
    assert prior.doubted_b10_years
    by_physics = prior._log_factors_by_physics(_SCORES)
    if_weak = math.log(_WEAK_B10_YEARS / prior.doubted_b10_years) + _WEAK_SPREAD * _SCORES
    log_factors = np.union1d(by_physics, if_weak)
    chance_below = (1 - _WEAK_CHANCE) * ndtr(np.interp(log_factors, by_physics, _SCORES))
    chance_below += _WEAK_CHANCE * ndtr(np.interp(log_factors, if_weak, _SCORES))
    has_finite_score = chance_below < 1 - 1e-12
    return ndtri(chance_below[has_finite_score]), log_factors[has_finite_score]


def _swap_log_odds(scores: Floats) -> Floats:
    """Return how far the log odds of the swap share lie from their median, at each score."""
    in_tails = scores - np.clip(scores, -1, 1)
    return np.asarray(_SWAP_SPREAD * scores + _SWAP_TAILS * in_tails)


@cache
def _median_log_odds(mean_share: float) -> float:
    """Return the median of the swap share's log odds that gives it this mean."""
    medians = np.linspace(-15, 15, 301)
    scores = ndtri((np.arange(512) + 0.5) / 512)
    means = expit(medians[:, None] + _swap_log_odds(scores)).mean(axis=1)
    return float(np.interp(mean_share, means, medians))


@cache
def even_draws(count: int, columns: int = len(PARAMETERS)) -> Floats:
    """Return standard normal draws from a scrambled Halton sequence. Each column has every quantile once."""
    primes = [number for number in range(2, 120) if all(number % factor for factor in range(2, number))]
    numbers = np.arange(1, count + 1)
    points = np.zeros((columns, count))
    for coordinates, base in zip(points, primes, strict=False):
        # Without this scrambling, the columns of large bases would rise together.
        scrambled_digits = np.random.default_rng(base).permutation(base)
        for place in range(count.bit_length()):
            digits = numbers // base**place % base
            coordinates += scrambled_digits[digits] / base ** (place + 1)
    ranks = points.argsort().argsort().T
    return np.asarray(ndtri((ranks + 0.5) / count))
