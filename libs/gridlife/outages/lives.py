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
LIFE_COLUMNS = [
    "group",
    "commissioned",
    "observed_from",
    "observed_to",
    "failed_on",
    "age_years",
    "entry_age_years",
    "failed",
]


def lives_in(register: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """Return each component's `group`, `age`, `entry` and `failed`. Ages that are not stated come from its dates."""
    commissioned = pd.to_datetime(register["commissioned"])
    seen_from = pd.to_datetime(register["observed_from"])
    seen_to = pd.to_datetime(register["observed_to"])
    failed_on = pd.to_datetime(register["failed_on"])
    last_seen = seen_to.fillna(pd.Timestamp(as_of)).clip(upper=pd.Timestamp(as_of))
    has_failed = failed_on <= last_seen
    is_stated = register["age_years"].notna()
    age_by_dates = (failed_on.where(has_failed, last_seen) - commissioned).dt.days / DAYS_PER_YEAR
    entry_by_dates = (seen_from - commissioned).dt.days / DAYS_PER_YEAR
    lives = register[["group"]].fillna(UNGROUPED).assign(age=register["age_years"].where(is_stated, age_by_dates))
    lives["failed"] = np.where(is_stated, register["failed"].eq(True) | failed_on.notna(), has_failed)
    lives["entry"] = register["entry_age_years"].fillna(entry_by_dates).fillna(0).clip(lower=0)
    return lives


def samples_by_group(lives: pd.DataFrame) -> Iterator[tuple[str, tuple[Floats, Flags, Floats]]]:
    """Yield each group with the ages, failures and ages at entry of its components whose age is known."""
    for group, own in lives[lives["age"] >= lives["entry"]].groupby("group"):
        yield group, (own["age"].to_numpy(np.float64), own["failed"].to_numpy(bool), own["entry"].to_numpy(np.float64))


def fit_lives(register: pd.DataFrame, as_of: dt.date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit each group of a register, and return the rows of `life_fits` and of `survival`."""
    fits = []
    curves = []
    for group, (ages, failed, entries) in samples_by_group(lives_in(register, as_of)):
        counts = {
            "units": len(ages),
            "failures": int(failed.sum()),
            "late_entries": int((entries > 0).sum()),
            "zero_lives": int((ages == 0).sum()),
        }
        fits.append({"group": group, **counts, **_fit(ages, failed, entries)})
        curve = pd.DataFrame(kaplan_meier(ages, failed, entries)).rename(
            columns={"age": "age_years", "low": "low_survival", "high": "high_survival"}
        )
        shown = np.linspace(0, len(curve) - 1, min(len(curve), MOST_CURVE_POINTS)).round().astype(int)
        curves.append(curve.iloc[shown].assign(group=group))
    return pd.DataFrame(fits), pd.concat(curves) if curves else pd.DataFrame()


def _fit(ages: Floats, failed: Flags, entries: Floats) -> dict[str, Any]:
    """Return a fit's columns of `life_fits`. If there is no fit, `status` says why."""
    try:
        fit = fit_weibull(ages, failed, entries)
    except NoFitError as error:
        return {"status": str(error)}
    assert fit.shape_interval is not None
    assert fit.scale_interval is not None
    low_shape, high_shape = fit.shape_interval
    low_scale_years, high_scale_years = fit.scale_interval
    return {
        "status": "ok",
        "shape": fit.shape,
        "scale_years": fit.scale,
        "b10_years": fit.b10,
        "low_shape": low_shape,
        "high_shape": high_shape,
        "low_scale_years": low_scale_years,
        "high_scale_years": high_scale_years,
    }


def fitted_groups(fits: pd.DataFrame) -> set[str]:
    """Return the groups that have a life, among these rows of `life_fits`."""
    return set(fits["group"][fits["status"] == "ok"]) if len(fits) else set()


def has_life(groups_with_lives: set[str], components: pd.DataFrame) -> Flags:
    """Mark the components whose forecast comes from their group's life, and not from the log alone."""
    return np.asarray(components["registered"] & components["group"].isin(groups_with_lives))
