"""Scores rankings made from the earlier part of a log against its later part."""

import numpy as np
import pandas as pd

from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.outages.forecasting import Choices
from gridlife.outages.health import FleetModel, measure, with_tfdi
from gridlife.outages.history import History, Window
from gridlife.outages.learning import top_share

RANKINGS = ("expected_outages", "outage_count", "tfdi", "hindsight", "chance")
# Scores are binned this finely on a log scale, so that parts of a fleet can be ranked together from their bins alone.
_BINS_PER_E = 2000


def backtest_sums(history: History, model: FleetModel, choices: Choices, later: Window) -> pd.DataFrame:
    """By ranking and score bin, for components that had an outage before the split and are observed after it."""
    rows = with_tfdi(measure(history, model.calendar, model.presence), history.seen(model.calendar.window))
    after = history.seen(later)
    scored = (rows["outages"].to_numpy() > 0) & (after.stop - after.first == later.days)
    rows, actual = rows[scored], after.counts[scored]
    forecast = model.forecast(rows, later.days / DAYS_PER_YEAR, choices)
    covered = (forecast["low"] <= actual) & (actual <= forecast["high"])
    values = pd.DataFrame(
        {"components": 1, "later_outages": actual, "expected": forecast["expected"], "covered": covered}
    )
    scores = (forecast["expected"], rows["outages"], rows["tfdi"].fillna(0), actual, np.ones(len(rows)))
    frames = (
        values.assign(ranking=name, bin=np.round(_BINS_PER_E * np.log(np.maximum(score, 1e-9))))
        for name, score in zip(RANKINGS, scores, strict=True)
    )
    return pd.concat(frames).groupby(["ranking", "bin"], as_index=False).sum()


def backtest_scores(sums: pd.DataFrame) -> pd.DataFrame:
    """The share of the later outages that each ranking's top tenth holds. Components that tie share their place."""
    rows = []
    for name in RANKINGS:
        bins = sums[sums["ranking"] == name].drop(columns="ranking")
        total = bins.sum()
        row = {"ranking": name, "components": total["components"], "later_outages": total["later_outages"]}
        row["top_tenth_share"] = top_share(*bins[["bin", "later_outages", "components"]].to_numpy(np.float64).T)
        if name == RANKINGS[0]:
            row |= {"expected_outages": total["expected"], "interval_coverage": total["covered"] / total["components"]}
        rows.append(row)
    return pd.DataFrame(rows)
