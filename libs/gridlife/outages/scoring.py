"""Score the forecasts that were made from the log's own past, and say what was scored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridlife.core.phrases import counted
from gridlife.outages.forecasting import HARM_STEADINESS, METHODS, Method
from gridlife.outages.history import date_of
from gridlife.outages.learning import Trial
from gridlife.stats.counts import lognormal_range, negative_binomial_range
from gridlife.stats.scores import is_covered, poisson_deviance, top_share

WHEN_NAIVE = (
    "The naive methods pull each component's count towards its group's mean, by as much as did best in earlier years. "
    "A naive method is used for the forecast if its deviance is clearly lower overall, and is also lower in the most "
    "recent backtest."
)


def forecast_scores(trials: Sequence[Trial]) -> pd.DataFrame:
    """Return the rows of `outage_forecast_scores`, one for each origin and method."""
    return pd.DataFrame([_scores(trial, method) for trial in trials for method in METHODS])


def _scores(trial: Trial, method: Method) -> dict[str, Any]:
    expected = trial.forecasts[method]
    actual = trial.actual
    doubt = trial.candidates.doubt + trial.choices.widths[method]
    low, high = negative_binomial_range(expected, doubt, trial.candidates.dispersion)
    low_total, high_total = lognormal_range(expected.sum(), trial.variance(method), trial.choices.total_widths[method])
    return {
        "origin": date_of(trial.later.first),
        "days": trial.later.days,
        "method": method,
        "components": len(actual),
        "later_outages": int(actual.sum()),
        "expected_outages": expected.sum(),
        "low_outages": low_total,
        "high_outages": high_total,
        "deviance": poisson_deviance(actual, expected).mean(),
        "interval_coverage": is_covered(actual, low, high).mean(),
        "top_tenth_share": top_share(expected, actual),
        "minutes_top_tenth_share": _minutes_top_share(trial, method),
    }


def _minutes_top_share(trial: Trial, method: Method) -> float:
    """Return the share of the customer minutes that fell on the tenth of the components which a method ranked worst."""
    if method == "last_year":
        return np.nan
    if method == "plain_mean":
        return top_share(trial.past_minutes, trial.actual_minutes)
    minutes_an_outage = trial.minutes_an_outage[trial.choices.harm_steadiness == HARM_STEADINESS][0]
    return top_share(np.nan_to_num(trial.forecasts[method] * minutes_an_outage), trial.actual_minutes)


def mean_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each method's scores over all the origins. The deviance and the coverage weigh every forecast alike."""
    means = ["deviance", "interval_coverage"]
    by_method = scores.assign(
        **scores[means].mul(scores["components"], axis=0),
        total_held=scores["later_outages"].between(scores["low_outages"], scores["high_outages"]),
    ).groupby("method", sort=False)
    sums = by_method[[*means, "components", "expected_outages", "later_outages"]].sum()
    shares = by_method[["top_tenth_share", "minutes_top_tenth_share", "total_held"]].mean()
    total_ratio = sums["expected_outages"] / sums["later_outages"].where(sums["later_outages"] > 0)
    return sums[means].div(sums["components"], axis=0).join(shares).assign(total_ratio=total_ratio)


def what_was_scored(scores: pd.DataFrame) -> str:
    """Say how many forecasts were scored, how long they were, and when they were made."""
    origins = scores["origin"]
    days = scores["days"].max()
    length = "a year" if days >= 365 else counted(days, "day")
    forecasts = counted(origins.nunique(), "forecast")
    return f"Backtest of {forecasts} of {length}, made from {origins.min()} to {origins.max()}"
