"""A log that is read again: which of its earlier rows the new reading replaces, and which of its rows are news."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags, Floats
from gridlife.core.coverage import Coverage, is_too_sparse
from gridlife.core.zones import NO_TIME, US_PER_DAY
from gridlife.outages.revisions import is_among, microseconds

#: What a row says of its outage. Its other cells, such as the time of the export, may differ from night to night.
VALUES = [
    *("component_id", "event_id", "start_time", "end_time", "cause", "planned"),
    *("customers_affected", "customer_minutes", "customer_id", "cancelled", "version"),
]
_NO_ID = 0
#: In a long history an id may be a counter that starts again, so the same id further off is another event.
_FURTHEST_CORRECTION_US = 14 * US_PER_DAY


class Replacement(NamedTuple):
    is_replaced: Flags
    #: The new reading lacks most rows of its span, so those stay.
    is_sparse: bool


def digested(rows: pd.DataFrame) -> pd.DataFrame:
    """The few numbers that stand for each row here, so that a long log fits in memory."""

    def hashed(columns: pd.DataFrame | pd.Series) -> pd.Series:
        return pd.util.hash_pandas_object(columns, index=False)

    typed = rows[VALUES].astype({"customers_affected": float, "version": float, "customer_minutes": float})
    typed = typed.assign(planned=rows["planned"].eq(True), cancelled=rows["cancelled"].eq(True))
    facts = hashed(typed.drop(columns="event_id"))
    event = hashed(rows["event_id"]).where(rows["event_id"].notna(), _NO_ID)
    return pd.DataFrame(
        {
            "values": facts ^ event,
            "component": hashed(rows["component_id"]),
            "event": event,
            "harm": hashed(typed[["customers_affected", "customer_id", "cause"]]),
            "start_us": microseconds(rows["start_time"]),
            "end_us": microseconds(rows["end_time"]),
            "rank": rows["rank"].astype(float),
            "row_hash": rows["row_hash"],
        }
    )


def replaced_rows(
    old: pd.DataFrame, new: pd.DataFrame, coverage: Coverage, last_seen_us: int, is_rolling: bool
) -> Replacement:
    """Both frames are `digested`. `last_seen_us` is the end of the span that the reading before covered.

    `is_rolling` says that the source is a series of exports under one name, and not one file that was edited.
    """
    is_repeated = old["values"].isin(new["values"]).to_numpy()
    changed = new[~new["values"].isin(old["values"])]
    retimed = changed[~_places(changed).isin(_places(old)) & (changed["start_us"] != NO_TIME)]
    is_replaced = is_repeated.copy()
    is_replaced[~is_repeated] = _is_restated(old[~is_repeated], changed)
    is_replaced |= _has_gained_or_lost_id(old, retimed) | _is_moved(old, retimed)
    is_missing = ~is_replaced & coverage.holds(old["start_us"].to_numpy(), old["end_us"].to_numpy())
    is_sparse = is_rolling and is_too_sparse(len(new), int(is_missing.sum()))
    if not is_sparse:
        is_replaced |= is_missing
    is_undated = old["start_us"].to_numpy() == NO_TIME
    is_left = ~is_replaced & ~is_undated
    reach_us = _FURTHEST_CORRECTION_US if is_rolling else None
    is_next_export = is_rolling and coverage.last_us > last_seen_us
    is_replaced[is_left] = _is_retimed(old[is_left], retimed, last_seen_us, reach_us, is_next_export)
    # A cancellation with no start lies in no span. In a series of exports it stays until there is news of its event.
    is_replaced |= is_undated & (old["event"].isin(changed["event"]).to_numpy() | (not is_rolling))
    return Replacement(is_replaced, is_sparse)


def _places(rows: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(rows[["component", "event", "start_us"]], index=False)


def _is_restated(old: pd.DataFrame, changed: pd.DataFrame) -> Flags:
    """Rows with the same start may be steps of one event. A step that has just ended says nothing of the others."""
    places, is_open = _places(old), old["end_us"] == NO_TIME
    changed_there = places.map(_places(changed).value_counts()).fillna(0)
    open_there = is_open.groupby(places).transform("sum")
    return np.asarray((changed_there > 0) & (is_open | (changed_there > open_there)))


def _has_gained_or_lost_id(old: pd.DataFrame, unplaced: pd.DataFrame) -> Flags:
    """`unplaced` are the new rows for which no old row has the same component, event and start."""
    flipped = unplaced.assign(has_id=unplaced["event"] == _NO_ID)
    return is_among(old.assign(has_id=old["event"] != _NO_ID), flipped, ["component", "start_us", "has_id"])


def _is_moved(old: pd.DataFrame, unplaced: pd.DataFrame) -> Flags:
    """To another component, with the same id and times. Outside the span the old row would stay beside the new."""
    with_id = unplaced[unplaced["event"] != _NO_ID]
    is_open = old["end_us"].to_numpy() == NO_TIME
    has_same_times = is_among(old, with_id, ["event", "start_us", "end_us"])
    return np.asarray(has_same_times | (is_open & is_among(old, with_id, ["event", "start_us"])))


def _is_retimed(
    old: pd.DataFrame, retimed: pd.DataFrame, last_seen_us: int, reach_us: int | None, is_next_export: bool
) -> Flags:
    """A row at the edge of the span falls outside it once its start is corrected, and must not stay beside itself.

    The next export may instead hold another outage that overlaps it, so there the customers and the cause must agree.
    """
    ended = retimed[retimed["end_us"] != NO_TIME]
    same_end = ["component", "event", "end_us", *(["harm"] if is_next_export else [])]
    is_retimed = pd.MultiIndex.from_frame(old[same_end]).isin(pd.MultiIndex.from_frame(ended[same_end]))
    # The reading before would have shown any outage that began by then, so such a row is no new one.
    late = retimed[retimed["start_us"] < last_seen_us].sort_values("start_us")
    candidates = old.assign(place=np.arange(len(old)), old_start_us=old["start_us"]).sort_values("start_us")
    nearest = {"direction": "nearest", "tolerance": reach_us, "suffixes": ("", "_old")}
    pairs = pd.merge_asof(late, candidates, "start_us", by=["component", "event"], **nearest).dropna(subset="place")
    overlaps = (pairs["start_us"] < pairs["end_us_old"]) & (pairs["old_start_us"] < pairs["end_us"])
    if is_next_export:
        overlaps &= pairs["harm"].to_numpy() == old["harm"].to_numpy()[pairs["place"].astype(int)]
    is_retimed[pairs["place"][overlaps | (pairs["event"] != _NO_ID)].astype(int)] = True
    return np.asarray(is_retimed)


def _but_for_id(rows: pd.DataFrame) -> pd.Series:
    return rows["values"] ^ rows["event"]


def ranks_of(new: pd.DataFrame, old: pd.DataFrame, unmatched_rank: float, news_rank: float | None) -> Floats:
    """A row that is only repeated keeps its rank, so it does not undo another export's correction.

    A changed row gets `news_rank` if the reading is a newer export. With None it was edited, and keeps its place.
    """
    old_rank = old["rank"]
    repeated = new["values"].map(old_rank.groupby(old["values"]).max())
    # An id that comes or goes is no news of the outage.
    repeated = repeated.fillna(_but_for_id(new).map(old_rank.groupby(_but_for_id(old)).max()))
    # Other flags give other values for the same cells.
    repeated = repeated.fillna(new["row_hash"].map(old_rank.groupby(old["row_hash"]).max()))
    if news_rank is not None:
        return np.asarray(repeated.fillna(news_rank))
    edited = _places(new).map(old_rank.groupby(_places(old)).max())
    return np.asarray(repeated.fillna(edited).fillna(unmatched_rank))
