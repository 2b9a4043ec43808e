"""These statistics show what the times of a log's rows say about them, whatever their words.

Each function takes rows with `time` in years, and `component_id`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from gridlife.core.arrays import Flags, Floats
from gridlife.core.quantities import DAYS_PER_YEAR

#: A cluster counts only if chance would give a group fewer than this many like it in its whole log.
_CHANCE_CLUSTERS = 0.01
#: A converter that was replaced for wear-out seldom needs replacing again within these years.
_SOON_YEARS = 3.0
#: Such a unit's chance of that, over the chance that another unit of its plant needs it.
_SOON_AGAIN = 0.3


class Neighbours(NamedTuple):
    """These are the days between each row and the same id's nearest marked rows. NaN means that there is none."""

    days_since: Floats
    days_until: Floats


def in_clusters(rows: pd.DataFrame, groups: pd.Series, within_days: float, fewest: Floats, span_years: float) -> Flags:
    """Find the rows that come with many others of their group in a short time, by a Poisson scan.

    Args:
        rows: the rows to search.
        groups: each row's group.
        within_days: the length of a cluster.
        fewest: by row, the number of different units that a cluster of its group must hold.
        span_years: the length of the whole log.
    """
    group, _ = pd.factorize(groups)
    days = DAYS_PER_YEAR * rows["time"].to_numpy()
    order = np.lexsort((days, group))

    # Each group gets a stretch of the line to itself, so that one search serves them all.
    stretch_days = np.ptp(days) + 2 * within_days + 1
    positions = (days + group * stretch_days)[order]
    window_ends = np.searchsorted(positions, positions + within_days, "right")
    in_window = window_ends - np.arange(len(window_ends))
    in_group = np.bincount(group)[group[order]]

    slot_days = max(within_days, _resolution_days(days))
    expected_by_chance = np.maximum(in_group - in_window, 1) * slot_days / max(DAYS_PER_YEAR * span_years, slot_days)
    large = np.flatnonzero(in_window >= fewest[order])
    chance_of_so_many = pdtrc(in_window[large] - 2, expected_by_chance[large])
    cluster_starts = large[in_group[large] * chance_of_so_many < _CHANCE_CLUSTERS]

    unit, _ = pd.factorize(rows["component_id"])
    is_clustered = np.zeros(len(order), np.bool_)
    marked_up_to = 0
    for start in cluster_starts.tolist():
        end = window_ends[start]
        members = order[start:end]
        if end > marked_up_to and len(np.unique(unit[members])) >= fewest[order[start]]:
            is_clustered[members] = True
            marked_up_to = end
    return is_clustered


def _resolution_days(days: Floats) -> float:
    """Return about the shortest gap between a log's times. One kept by the month puts a month's rows on one day."""
    gaps = np.diff(np.unique(days.round(3)))
    if len(gaps) <= 10:
        return 0.0
    return float(np.quantile(gaps, 0.1, method="lower"))


def days_from_marked(rows: pd.DataFrame, is_marked: Flags) -> Neighbours:
    """Return the days since the same id's last marked row, and until its next."""
    times = rows["time"].to_numpy()
    order = np.lexsort((is_marked, times))
    days = pd.Series(DAYS_PER_YEAR * times[order])
    codes, _ = pd.factorize(rows["component_id"])
    ids = codes[order]
    marked_days = days.where(is_marked[order]).groupby(ids)
    found = Neighbours(days_since=np.empty(len(order)), days_until=np.empty(len(order)))
    found.days_since[order] = days - marked_days.shift(1).groupby(ids).ffill()
    found.days_until[order] = marked_days.shift(-1).groupby(ids).bfill() - days
    return found


def log_odds_of_renewal(rows: pd.DataFrame, peers: pd.Series, peer_units: pd.Series) -> float:
    """Return the log odds by which these rows look like replacements of worn units, against repairs.

    A repaired unit is as likely as its peers to be next, and a replaced one is far less so.

    Args:
        rows: rows of one cause. Each id must be one unit.
        peers: by row, its group of like converters.
        peer_units: by row, the number of units in that group.
    """
    if rows.empty:
        return 0.0
    group, _ = pd.factorize(peers)
    stretch_years = np.ptp(rows["time"]) + 2 * _SOON_YEARS
    positions = rows["time"].to_numpy() + group * stretch_years
    in_order = np.sort(positions)
    recent_among_peers = np.searchsorted(in_order, positions) - np.searchsorted(in_order, positions - _SOON_YEARS)
    repeats_if_repairs = float(-np.expm1(-recent_among_peers / peer_units.to_numpy()).sum())
    days_since = days_from_marked(rows, np.ones(len(rows), np.bool_)).days_since
    repeats = int((days_since < DAYS_PER_YEAR * _SOON_YEARS).sum())
    return float(repeats * np.log(_SOON_AGAIN) + (1 - _SOON_AGAIN) * repeats_if_repairs)
