"""The backtest scores physics alone, records alone, both, and two naive counts, on failures that none has seen."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.risk.forecast import Forecast
from gridlife.risk.history import FailureHistory
from gridlife.risk.learning import Posterior, learn
from gridlife.risk.priors import Prior
from gridlife.stats.backtest import NaiveForecast
from gridlife.stats.counts import count_ranges
from gridlife.stats.scores import is_covered, log_scores, poisson_deviance

BOTH = "both"
PHYSICS = "physics"
RECORDS = "records"
MEAN = "past-mean"
LAST_YEAR = "last-year"
METHODS = (BOTH, PHYSICS, RECORDS, MEAN, LAST_YEAR)
#: How far back each naive method counts.
_NAIVE_MEMORY_YEARS = {MEAN: math.inf, LAST_YEAR: 1.0}
#: Records alone know no published rate, so their prior is centred on the log's own, and this wide.
_VAGUE_SPREAD = 2.0
#: The prior counts that a naive forecast may take. The first is used where no past can choose.
_PRIOR_COUNTS = np.array([2.0, 0.25, 0.5, 1.0, 4.0, 8.0, 32.0, 1000.0])
#: The logarithm of a cumulative hazard at which nothing wears out.
_NO_WEAR = -690.0


class _Model(NamedTuple):
    """This is what one method knows at the origin."""

    history: FailureHistory
    posterior: Posterior


def later_forecasts(
    history: FailureHistory, prior: Prior, origin: float, seed: int
) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """Forecast the part of a log after `origin` by each of METHODS, from the part before it.

    Args:
        history: one design's converters and their whole log.
        prior: what is believed of the design before any record.
        origin: the time of the forecast, in years since 1970.
        seed: the seed of the random numbers.

    Returns:
        A frame with each method's forecast of each row that the log covers after `origin`. Then, for each method that
        has draws, those of its expected total.
    """
    earlier = history.before(origin)
    later = history.after(origin)
    is_scored = later.unit_years > 0
    if not is_scored.any():
        return pd.DataFrame(), {}
    horizon_years = float(later.spells.stop[later.spells.is_seen].max()) - origin
    actual = later.counts
    years_in_service = earlier.cohorts(origin).unit_years_ahead(horizon_years)
    covered_shares = later.unit_years / np.maximum(years_in_service, 1e-9)

    frames = {}
    totals = {}
    for method, model in _models(earlier, prior, seed).items():
        forecast = Forecast(model.history, model.posterior, origin, seed)
        frames[method], totals[method] = _scored_forecast(forecast, horizon_years, covered_shares, actual)
    for method, memory_years in _NAIVE_MEMORY_YEARS.items():
        expected = naive_rates(history, prior, origin, memory_years) * later.unit_years
        frames[method] = pd.DataFrame({"expected": expected})
    scored = [frame.assign(method=method, actual=actual)[is_scored] for method, frame in frames.items()]
    return pd.concat(scored).rename_axis("row").reset_index(), totals


def _models(earlier: FailureHistory, prior: Prior, seed: int) -> dict[str, _Model]:
    """Learn the model with both physics and records, and with each alone."""
    models = {
        BOTH: _Model(earlier, learn(earlier, prior, seed)),
        PHYSICS: _Model(earlier, Posterior(prior)),
    }
    if earlier.unit_years.any():
        models[RECORDS] = _records_alone(earlier, seed)
    else:
        # With nothing to learn from, records alone have no answer but the published one.
        models[RECORDS] = models[PHYSICS]
    return models


def _records_alone(history: FailureHistory, seed: int) -> _Model:
    """Learn the same model with no stress, no wear-out and no published rate."""
    logged_rate_per_year = (history.counts.sum() + 0.5) / max(history.unit_years.sum(), 0.1)
    vague_prior = Prior(
        rate_per_year=logged_rate_per_year * math.exp(_VAGUE_SPREAD**2 / 2),
        rate_spread=_VAGUE_SPREAD,
        shorter_spread=1.0,
        longer_spread=1.0,
        swap_share=0.5,
    )
    without_physics = replace(
        history, rows=history.rows.assign(size=1.0, stress=1.0), curves=np.full(history.curves.shape, _NO_WEAR)
    )
    return _Model(without_physics, learn(without_physics, vague_prior, seed))


def naive_rates(history: FailureHistory, prior: Prior, origin: float, memory_years: float) -> Floats:
    """Return each row's own failures a unit-year, shrunk towards the design's by as much as did best a year earlier.

    A fixed shrinkage would make a rival that is too easy to beat. It is too weak on some logs and too strong on others.
    """

    def naive_forecast_at(time: float) -> NaiveForecast:
        past = history.before(time).after(time - memory_years)
        design_rate_per_year = (past.counts.sum() + 0.5) / (past.unit_years.sum() + 0.5 / prior.rate_per_year)
        return NaiveForecast(past.counts, past.unit_years, design_rate_per_year)

    last_year = history.before(origin).after(origin - 1)
    deviances = naive_forecast_at(origin - 1).deviances(_PRIOR_COUNTS, last_year.counts, last_year.unit_years)
    # Rounding lets a tie go to the first.
    prior_count = _PRIOR_COUNTS[np.argmin(deviances.round(6))]
    return naive_forecast_at(origin).rate_per_year(prior_count)


def _scored_forecast(
    forecast: Forecast, horizon_years: float, covered_shares: Floats, actual: Integers
) -> tuple[pd.DataFrame, Floats]:
    """Return each row's expected failures while the log covers it, with its range and score, and draws of the total."""
    periods = max(math.ceil(horizon_years - 1e-6), 1)
    frames = []
    totals = []
    for block in forecast.blocks(periods, horizon_years / periods):
        shares = covered_shares[block.rows]
        expected = shares * (block.random + block.worn).sum(axis=1)
        draws = np.maximum(shares[:, None] * block.range_draws.sum(axis=1), 1e-12)
        ranges = count_ranges(draws, expected, forecast.dispersion)
        log_score = log_scores(actual[block.rows], draws, forecast.dispersion)
        columns = {"expected": expected, "low": ranges.low, "high": ranges.high, "log_score": log_score}
        frames.append(pd.DataFrame(columns))
        totals.append(shares @ block.sum_draws.sum(axis=1))
    return pd.concat(frames, ignore_index=True), np.sum(totals, axis=0)


def scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return a row of scores for each method, from the frames that `later_forecasts` gave for any number of designs."""
    rows = forecasts.assign(
        deviance=poisson_deviance(forecasts["actual"], np.maximum(forecasts["expected"], 1e-12)),
        coverage=is_covered(forecasts["actual"], forecasts["low"], forecasts["high"]).astype(float),
    )
    # The naive methods have no range.
    rows["coverage"] = rows["coverage"].where(rows["low"].notna())
    by_method = rows.groupby("method").agg(
        converters=("actual", "size"),
        actual_failures=("actual", "sum"),
        expected_failures=("expected", "sum"),
        deviance=("deviance", "mean"),
        log_score=("log_score", "mean"),
        coverage=("coverage", "mean"),
    )
    deviances = {method: own["deviance"].to_numpy() for method, own in rows.groupby("method")}
    gap_errors = {method: _standard_error(own - deviances[BOTH]) for method, own in deviances.items()}
    by_method["deviance_gap_se"] = pd.Series(gap_errors)
    return by_method.reindex(METHODS).rename_axis("method").reset_index()


def _standard_error(values: Floats) -> float:
    """Return the standard error of the values' mean, or NaN if there is only one."""
    if len(values) < 2:
        return np.nan
    return float(values.std() / math.sqrt(len(values) - 1))
