"""The indices of IEEE 1366, with major event days. An outage belongs to the local day on which it starts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.outages.history import History, Window

#: An interruption of up to this long is momentary.
MOMENTARY_MIN = 5.0
_MAJOR_EVENT_SIGMAS = 2.5
_YEARS_OF_HISTORY = 5
# A threshold from fewer days than this would be noise.
_LEAST_DAYS = 20

_SUMS = ["customer_interruptions", "customer_minutes", "momentary_interruptions", "outages_left_out"]


def _interruptions(history: History, window: Window) -> pd.DataFrame:
    rows = history.during(window)
    is_known = rows["customers"].notna() & rows["duration_min"].notna()
    is_sustained = is_known & (rows["duration_min"] > MOMENTARY_MIN)
    return pd.DataFrame(
        {
            "which": rows["which"],
            "day": (rows["hour"] // 24).astype(np.int64) - window.first,
            "planned": rows["planned"],
            "customer_interruptions": rows["customers"].where(is_sustained, 0),
            "customer_minutes": rows["customer_minutes"].where(is_sustained, 0),
            "momentary_interruptions": rows["customers"].where(is_known & ~is_sustained, 0),
            "outages_left_out": ~is_known,
        }
    )


def customer_minutes_by_day(history: History, window: Window) -> Floats:
    rows = _interruptions(history, window)
    return np.bincount(rows["day"], rows["customer_minutes"], window.days).astype(np.float64)


def major_event_days(window: Window, customer_minutes: Floats, customers: float) -> pd.DataFrame:
    """Each day of `window` with its SAIDI and the threshold T_MED = exp(mean + 2.5 sd) of ln daily SAIDI.

    A year's threshold comes from up to five years before it, without days of no interruption. A year that has too
    little before it is judged by its own days, and `own_year` says so.
    """
    days = pd.DataFrame(
        {"day": window.dates, "saidi_min": customer_minutes / customers, "threshold_min": np.nan, "own_year": False}
    )
    year, log_saidi = days["day"].dt.year, np.log(days["saidi_min"].where(days["saidi_min"] > 0))
    for calendar_year in year.unique():
        earlier = log_saidi[year.between(calendar_year - _YEARS_OF_HISTORY, calendar_year - 1)].dropna()
        basis = earlier if len(earlier) >= _LEAST_DAYS else log_saidi[year == calendar_year].dropna()
        if len(basis) >= _LEAST_DAYS:
            days.loc[year == calendar_year, "threshold_min"] = np.exp(basis.mean() + _MAJOR_EVENT_SIGMAS * basis.std())
            days.loc[year == calendar_year, "own_year"] = basis is not earlier
    return days.assign(is_major=days["saidi_min"] > days["threshold_min"] * (1 + 1e-12))


def index_sums(history: History, window: Window, days: pd.DataFrame) -> pd.DataFrame:
    """By group, year, major event day and planned. `days` are those of `window`. The sums of several parts add."""
    rows = _interruptions(history, window)
    keys = {
        "group": pd.Categorical(history.components["group"]).take(rows["which"].to_numpy()),
        "year": days["day"].dt.year.to_numpy()[rows["day"]],
        "is_major": days["is_major"].to_numpy()[rows["day"]],
    }
    sums = rows.assign(**keys).groupby([*keys, "planned"], observed=True)[_SUMS].sum().reset_index()
    return sums.astype({"group": object})


def reliability_indices(sums: pd.DataFrame, days: pd.DataFrame, customers: Mapping[str | None, float]) -> pd.DataFrame:
    """A row for each year and each key of `customers` (None is the fleet), with and without major and planned."""
    frames = []
    groups = [group for group in customers if group is not None]
    for with_major in (True, False):
        counted_days = days[with_major | ~days["is_major"]].groupby(days["day"].dt.year.rename("year")).size()
        for with_planned in (True, False):
            counted_sums = sums[(with_major | ~sums["is_major"]) & (with_planned | ~sums["planned"])]
            by_year = counted_sums.groupby("year")[_SUMS].sum()
            fleet = by_year.reindex(counted_days.index, fill_value=0).reset_index().assign(group=None)
            every = pd.MultiIndex.from_product([groups, counted_days.index], names=["group", "year"])
            by_group = counted_sums.groupby(["group", "year"])[_SUMS].sum().reindex(every, fill_value=0).reset_index()
            rows = pd.concat([fleet, by_group] if groups else [fleet], ignore_index=True)
            frames.append(
                rows.assign(
                    days=rows["year"].map(counted_days), with_major_events=with_major, with_planned=with_planned
                )
            )
    rows = pd.concat(frames, ignore_index=True)
    served = np.array([customers[group if isinstance(group, str) else None] for group in rows["group"]])
    saidi_min = rows["customer_minutes"] / served
    return rows.assign(
        customers_served=served,
        saifi=rows["customer_interruptions"] / served,
        saidi_min=saidi_min,
        caidi_min=rows["customer_minutes"] / rows["customer_interruptions"].where(rows["customer_interruptions"] > 0),
        asai=1 - saidi_min / (1440 * rows["days"]),
        maifi=rows["momentary_interruptions"] / served,
    )
