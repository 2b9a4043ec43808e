"""A real log departs from steady rates: failures come in bursts, and frailties and the whole fleet drift.

Each is measured on the log's own past, and is taken as none unless the log shows it beyond chance.
"""

import math
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.risk.frailty import Frailties
from gridlife.risk.history import FailureHistory
from gridlife.risk.likelihood import log_likelihood
from gridlife.risk.likelihood_data import BAD, SOUND, LikelihoodData, LikelihoodWorkspace, steady_log_ages
from gridlife.risk.priors import AGE_POWER, LEVEL_SHARE, RISE, RISE_POWER, SWAP_SHARE
from gridlife.risk.reporting import reporting_levels
from gridlife.stats.backtest import rolling_origins
from gridlife.stats.counts import negative_binomial_log_pmf

_QUARTERS_PER_YEAR = 4
_HALF_LIVES_YEARS = (math.inf, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25)
#: Anything older than this is counted in the oldest quarter.
_MOST_YEARS = 30
_MOST_ORIGINS = 5
#: In log likelihood, by which forgetting must beat remembering.
_CLEAR_GAIN = 3.0


class Drift(NamedTuple):
    """This says how fast a design's rates wander. By default they do not."""

    #: After this long, a failure tells half as much of a frailty.
    half_life_years: float = math.inf
    #: The standard deviation of the logarithm of a factor on all the design's random failures in a year.
    fleet_spread: float = 0.0


class Quarters(NamedTuple):
    """This cuts a log into quarters of a year, which are counted back from its end."""

    #: By row and quarter, the unit-years that the log covers.
    exposures: Floats
    #: For each failure, its quarter.
    of_failures: Integers

    @classmethod
    def of(cls, history: FailureHistory, values: Floats | None = None) -> "Quarters":
        """Cut up a history. Given a draw's `values`, weigh the exposure by its pattern with age and its reporting."""
        spells = history.spells
        seen = np.flatnonzero(spells.is_seen)
        seen_from = spells.first[seen]
        seen_to = spells.stop[seen]
        end = seen_to.max()
        count = _QUARTERS_PER_YEAR * min(math.ceil(end - seen_from.min()), _MOST_YEARS)
        exposures = np.zeros((len(history.rows), count))
        for quarter in range(count):
            is_oldest = quarter == count - 1
            quarter_start = -math.inf if is_oldest else end - (quarter + 1) / _QUARTERS_PER_YEAR
            quarter_end = end - quarter / _QUARTERS_PER_YEAR
            first = np.clip(quarter_start, seen_from, seen_to)
            stop = np.clip(quarter_end, seen_from, seen_to)
            unit_years = spells.units[seen] * (stop - first)
            if values is not None:
                unit_years *= _relative_logged_rates(history, values, (first + stop) / 2, spells.installed[seen])
            exposures[:, quarter] = np.bincount(spells.row[seen], unit_years, len(exposures))
        quarters_back = _QUARTERS_PER_YEAR * (end - history.failures.time)
        return cls(exposures, np.clip(quarters_back, 0, count - 1).astype(np.int64))

    def counts(self, history: FailureHistory, weights: Floats | None = None) -> Floats:
        """Return the failures by row and quarter. Each counts as its weight, or else as one."""
        cells = history.failures.row * self.exposures.shape[1] + self.of_failures
        return np.bincount(cells, weights, self.exposures.size).reshape(self.exposures.shape).astype(np.float64)

    def weights(self, half_life_years: float) -> Floats:
        """Return each quarter's weight under exponential forgetting. It is one for the latest."""
        quarters_back = np.arange(self.exposures.shape[1])
        return np.asarray(0.5 ** (quarters_back / (_QUARTERS_PER_YEAR * half_life_years)))


def _relative_logged_rates(history: FailureHistory, values: Floats, times: Floats, installed: Floats) -> Floats:
    """Return the factor that age and reporting put on the rate of logged random failures, at each time."""
    ages = np.maximum(times - installed, 0)
    steady = np.exp(values[AGE_POWER] * steady_log_ages(ages))
    level_age = history.level_age_years * values[LEVEL_SHARE]
    rising = np.minimum(ages / level_age, 1) ** values[RISE_POWER]
    by_age = steady + (1 - values[SWAP_SHARE]) * values[RISE] * rising
    (levels,) = reporting_levels(values[None], history.periods)
    return np.asarray(by_age * levels[history.period_of(times)])


def estimate_dispersion(history: FailureHistory) -> float:
    """Return the variance of a count of failures over its mean, or one if the log shows no clear bursts.

    Pearson's statistic sets each year's odd quarters against its even ones, which neither a trend nor a season tells
    apart.
    """

    def by_odd_and_even(by_quarter: Floats) -> Floats:
        """Return a row for each year of each of the history's rows, with two columns."""
        return np.asarray(by_quarter.reshape(-1, 2, 2).sum(axis=1))

    quarters = Quarters.of(history)
    counts = by_odd_and_even(quarters.counts(history))
    exposures = by_odd_and_even(quarters.exposures)
    is_usable = (counts.sum(axis=1) > 0) & (exposures.min(axis=1) > 0.25 * exposures.max(axis=1))
    if not is_usable.any():
        return 1.0
    counts = counts[is_usable]
    exposures = exposures[is_usable]
    totals = counts.sum(axis=1)
    shares = exposures[:, 0] / exposures.sum(axis=1)
    binomial_variances = totals * shares * (1 - shares)
    pearson = float(np.mean((counts[:, 0] - totals * shares) ** 2 / binomial_variances))
    standard_error = math.sqrt(2 * np.sum(1 - 1 / totals)) / len(totals)
    is_clear = pearson > 1 + 2.5 * standard_error + 0.05
    return pearson if is_clear else 1.0


def estimate_drift(history: FailureHistory, data: LikelihoodData, values: Floats) -> Drift:
    """Forecast each of the last years from those before it with each half-life, and return the best.

    Args:
        history: the design's records.
        data: the same records, with their dispersion.
        values: the draw of the parameters that fits them best.
    """
    quarters = Quarters.of(history, values)
    counts, expected = _random_failures_by_quarter(history, data, values, quarters)
    quarter_count = counts.shape[1]
    year = _QUARTERS_PER_YEAR
    origins = rolling_origins(0, quarter_count, horizon=year, step=year, least_past=year, most_origins=_MOST_ORIGINS)
    if not origins:
        return Drift()
    scores = []
    drifts = []
    for half_life_years in _HALF_LIVES_YEARS:
        score = 0.0
        excess_variances = []
        for origin in reversed(origins):
            quarters_back = quarter_count - origin
            past = slice(quarters_back, None)
            year_ahead = slice(quarters_back - year, quarters_back)
            weights = quarters.weights(half_life_years)[:origin]
            past_counts = counts[:, past] @ weights
            frailty = Frailties.given(data, expected[:, past] @ weights, past_counts, values).moments()

            actual = counts[:, year_ahead].sum(axis=1)
            without_frailty = expected[:, year_ahead].sum(axis=1)
            shapes = np.clip(frailty.mean**2 / (frailty.variance + 1e-300), 1e-3, 1e9)
            score += negative_binomial_log_pmf(actual, frailty.mean * without_frailty + 1e-12, shapes).sum()

            # The fleet has drifted as far as its total misses by more than chance explains.
            forecast_total = frailty.mean @ without_frailty
            log_error = math.log((actual.sum() + 1) / (forecast_total + 1))
            chance_variance = 1 / (forecast_total + 1) + 1 / (past_counts.sum() + 1)
            excess_variances.append(log_error**2 - 2 * chance_variance)
        if math.isfinite(half_life_years):
            score -= _CLEAR_GAIN
        scores.append(score)
        drifts.append(Drift(half_life_years, fleet_spread=math.sqrt(max(np.mean(excess_variances), 0))))
    return drifts[int(np.argmax(scores))]


def _random_failures_by_quarter(
    history: FailureHistory, data: LikelihoodData, values: Floats, quarters: Quarters
) -> tuple[Floats, Floats]:
    """Return the actual random failures and those expected with no frailty, by row and quarter.

    Both are divided by the dispersion, so that a burst counts once.
    """
    work = LikelihoodWorkspace.allocate_for(data)
    (levels,) = reporting_levels(values[None], history.periods)
    log_likelihood(data, values, levels, work)
    is_of_bad_batch = work.batch_chances[data.batches[history.failures.row]] > 0.5
    random_chances = np.where(is_of_bad_batch, work.random_chances[BAD], work.random_chances[SOUND])
    counts = quarters.counts(history, random_chances)
    rates_per_year = work.expected_random / np.maximum(quarters.exposures.sum(axis=1), 1e-12)
    expected = quarters.exposures * rates_per_year[:, None]
    return counts / data.dispersion, expected / data.dispersion
