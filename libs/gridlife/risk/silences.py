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
    pools, pool, times = pools.copy(), rows["pool"].to_numpy(), rows["time"].to_numpy()
    starts = np.fmax(pools["first"], pools["commissioned"]).to_numpy()
    is_open = (~pools["is_stated"] & (pools["stop"] > starts)).to_numpy()
    for kind in pools["kind"][is_open].unique():
        own = np.flatnonzero(is_open & (pools["kind"] == kind))
        plants = np.full(len(pools), -1)
        plants[own] = pd.factorize(pools["plant"].iloc[own])[0]
        first, stop, sizes = starts[own], pools["stop"].to_numpy()[own], pools["size"].to_numpy()[own]
        is_used = (plants[pool] >= 0) & (times >= starts[pool]) & (times < pools["stop"].to_numpy()[pool])
        seen = pd.DataFrame({"plant": plants[pool], "time": times, "is_steady": is_steady})[is_used]
        if not settings.first_day:
            first = _joined(plants[own], sizes, first, stop, seen, may_never_report=not settings.covered)
        if not settings.last_day:  # leaving the log is joining it, with time reversed
            stop = -_joined(plants[own], sizes, -stop, -first, seen.assign(time=-seen["time"]), may_never_report=False)
        pools.loc[own, "first"] = np.where(first > starts[own], first, pools["first"].iloc[own])
        pools.loc[own, "stop"] = stop
    return pools


def _joined(
    plants: Integers, sizes: Floats, first: Floats, stop: Floats, seen: pd.DataFrame, may_never_report: bool
) -> Floats:
    """Give the time from which each pool was in the log. It is the pool's `stop` if it never was."""
    numbers = pd.RangeIndex(plants.max() + 1)
    days = seen.assign(day=np.floor(seen["time"] * DAYS_PER_YEAR))[seen["is_steady"]].drop_duplicates(["plant", "day"])
    counts = np.bincount(days["plant"], minlength=len(numbers)).astype(np.float64)
    first_rows = seen.groupby("plant")["time"].min().reindex(numbers).to_numpy()
    silent_until = np.clip(np.nan_to_num(first_rows, nan=np.inf)[plants], first, stop)
    exposures, silent = (np.bincount(plants, sizes * (end - first)).astype(np.float64) for end in (stop, silent_until))
    is_used, shares = exposures > 0, np.zeros(len(numbers))
    silences = Silences(counts[is_used], ~np.isnan(first_rows[is_used]), exposures[is_used], silent[is_used])
    shares[is_used] = share_outside(silences, may_never_report)
    return np.asarray(np.where(shares[plants] == 1, stop, first + shares[plants] * (silent_until - first)))
