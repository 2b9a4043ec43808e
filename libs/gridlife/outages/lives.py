"""Weibull fits and survival curves for each group of an asset register."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags, Floats
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.lifedata.fitting import fit_weibull, kaplan_meier
from gridlife.outages.history import UNGROUPED
from gridlife.stats.weibull_solvers import NoFitError

MOST_CURVE_POINTS = 200
_DATES = ("commissioned", "observed_from", "observed_to", "failed_on")
LIFE_COLUMNS = ["group", *_DATES, "age_years", "entry_age_years", "failed"]


def lives_in(register: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """Each component's `group`, `age`, `entry` and `failed`. Its ages are those stated, or else come from its dates."""
    born, seen_from, seen_to, failed_on = (pd.to_datetime(register[name]) for name in _DATES)
    last_seen = seen_to.fillna(pd.Timestamp(as_of)).clip(upper=pd.Timestamp(as_of))
    has_failed = failed_on <= last_seen
    is_stated = register["age_years"].notna()
    age_by_dates = (failed_on.where(has_failed, last_seen) - born).dt.days / DAYS_PER_YEAR
    entry_by_dates = (seen_from - born).dt.days / DAYS_PER_YEAR
    lives = register[["group"]].fillna(UNGROUPED).assign(age=register["age_years"].where(is_stated, age_by_dates))
    lives["failed"] = np.where(is_stated, register["failed"].eq(True) | failed_on.notna(), has_failed)
    lives["entry"] = register["entry_age_years"].fillna(entry_by_dates).fillna(0).clip(lower=0)
    return lives


def samples_by_group(lives: pd.DataFrame) -> Iterator[tuple[str, tuple[Floats, Flags, Floats]]]:
    """The ages, failures and entries of those whose age is known."""
    for group, own in lives[lives["age"] >= lives["entry"]].groupby("group"):
        yield group, (own["age"].to_numpy(np.float64), own["failed"].to_numpy(bool), own["entry"].to_numpy(np.float64))


def fit_lives(register: pd.DataFrame, as_of: dt.date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of `life_fits` and of `survival`."""
    fits = []
    curves = []
    for group, sample in samples_by_group(lives_in(register, as_of)):
        ages, failed, entries = sample
        counts = {
            "units": len(ages),
            "failures": int(failed.sum()),
            "late_entries": int((entries > 0).sum()),
        }
        fits.append({"group": group, **counts, "zero_lives": int((ages == 0).sum()), **_fit(*sample)})
        curve = pd.DataFrame(kaplan_meier(*sample)).rename(
            columns={"age": "age_years", "low": "low_survival", "high": "high_survival"}
        )
        shown = np.linspace(0, len(curve) - 1, min(len(curve), MOST_CURVE_POINTS)).round().astype(int)
        curves.append(curve.iloc[shown].assign(group=group))
    return pd.DataFrame(fits), pd.concat(curves) if curves else pd.DataFrame()


def _fit(*sample: Any) -> dict[str, Any]:
    try:
        fit = fit_weibull(sample[0], sample[1], sample[2])
    except NoFitError as error:
        return {"status": str(error)}
    assert fit.shape_interval is not None
    assert fit.scale_interval is not None
    intervals = zip(
        ("low_shape", "high_shape", "low_scale_years", "high_scale_years"),
        (*fit.shape_interval, *fit.scale_interval),
        strict=True,
    )
    return {"status": "ok", "shape": fit.shape, "scale_years": fit.scale, "b10_years": fit.b10, **dict(intervals)}
