"""Takes out of a log's coverage the time in which a plant was not reporting to it."""

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.risk.reporting_spans import Silences, share_outside
from gridlife.risk.settings import RiskSettings


def without_silences(pools: pd.DataFrame, rows: pd.DataFrame, is_steady: Flags, settings: RiskSettings) -> pd.DataFrame:
    """Move the `first` and `stop` of the pools whose dates nobody has stated.

    The pools also have `plant`, `kind`, `size`, `commissioned`, and `is_stated`. The log's `rows` have `pool` and
    `time`. A plant's rate is learned from those that are marked as steady, and any row shows that it was reporting.
    """
    pools = pools.copy()
    pool = rows["pool"].to_numpy()
    times = rows["time"].to_numpy()
    starts = np.fmax(pools["first"], pools["commissioned"]).to_numpy()
    is_open = (~pools["is_stated"] & (pools["stop"] > starts)).to_numpy()
    for kind in pools["kind"][is_open].unique():
        own = np.flatnonzero(is_open & (pools["kind"] == kind))
        plants = np.full(len(pools), -1)
        plants[own] = pd.factorize(pools["plant"].iloc[own])[0]
        stops = pools["stop"].to_numpy()
        is_used = (plants[pool] >= 0) & (times >= starts[pool]) & (times < stops[pool])
        seen = pd.DataFrame({"plant": plants[pool], "time": times, "is_steady": is_steady})[is_used]

        sizes = pools["size"].to_numpy()[own]
        first = starts[own]
        stop = stops[own]
        if not settings.first_day:
            first = _joining_times(plants[own], sizes, first, stop, seen, may_never_report=not settings.covered)
        if not settings.last_day:
            # Leaving the log is joining it, with time reversed.
            backwards = seen.assign(time=-seen["time"])
            stop = -_joining_times(plants[own], sizes, -stop, -first, backwards, may_never_report=False)
        pools.loc[own, "first"] = np.where(first > starts[own], first, pools["first"].iloc[own])
        pools.loc[own, "stop"] = stop
    return pools


def _joining_times(
    plants: Integers, sizes: Floats, first: Floats, stop: Floats, seen: pd.DataFrame, may_never_report: bool
) -> Floats:
    """Return the time from which each pool was in the log. It is the pool's `stop` if it never was."""
    plant_count = plants.max() + 1
    steady = seen[seen["is_steady"]]
    plant_days = steady.assign(day=np.floor(steady["time"] * DAYS_PER_YEAR)).drop_duplicates(["plant", "day"])
    counts = np.bincount(plant_days["plant"], minlength=plant_count).astype(np.float64)
    first_rows = seen.groupby("plant")["time"].min().reindex(range(plant_count)).to_numpy()
    silent_until = np.clip(np.nan_to_num(first_rows, nan=np.inf)[plants], first, stop)
    exposures = np.bincount(plants, sizes * (stop - first)).astype(np.float64)
    silent_exposures = np.bincount(plants, sizes * (silent_until - first)).astype(np.float64)

    is_used = exposures > 0
    has_rows = ~np.isnan(first_rows)
    silences = Silences(counts[is_used], has_rows[is_used], exposures[is_used], silent_exposures[is_used])
    shares = np.zeros(plant_count)
    shares[is_used] = share_outside(silences, may_never_report)
    return np.asarray(np.where(shares[plants] == 1, stop, first + shares[plants] * (silent_until - first)))
