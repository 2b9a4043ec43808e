"""Makes one row for each outage from the rows of any number of exports."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

OUTAGES = pa.schema(
    [
        ("component_id", pa.string()),
        ("start_time", pa.timestamp("us", "UTC")),
        ("end_time", pa.timestamp("us", "UTC")),
        ("cause", pa.string()),
        ("customers_affected", pa.int64()),
        ("customer_minutes", pa.float64()),
        ("planned", pa.bool_()),
        ("event_id", pa.string()),
    ]
)


def merge_outages(rows: pd.DataFrame) -> tuple[pd.DataFrame, Counter[int]]:
    """The outages, and how many each export was the first to hold, by its `sequence`.

    `rows` are all those of some components, with `sequence` (higher for an export ingested later) and `row_hash`
    (of the whole row as it stood). A row that an export repeats to the letter counts once.
    """
    rows = rows.assign(component=pd.factorize(rows["component_id"])[0])
    rows = rows[~rows.duplicated(["sequence", "component", "start_time", "row_hash"])]
    rows["customer_minutes"] = rows["customers_affected"] * (
        (rows["end_time"] - rows["start_time"]) / pd.Timedelta("1min")
    )
    has_id = rows["event_id"].notna()
    parts = [
        merge(part_rows)
        for merge, part_rows in ((_without_ids, rows[~has_id]), (_by_event, rows[has_id]))
        if len(part_rows)
    ]
    merged = pd.concat([part.dropna(axis=1, how="all") for part in parts]).reindex(
        columns=[*OUTAGES.names, "first_sequence"]
    )
    first_held = Counter(merged["first_sequence"].value_counts().to_dict())
    return merged[OUTAGES.names].sort_values(["component_id", "start_time"], ignore_index=True), first_held


def _without_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of one export are distinct outages. For each component and start, one export's rows are taken: that with
    the most of them, then the most that have ended, then the latest."""
    if rows["sequence"].nunique() == 1:
        return rows.assign(first_sequence=rows["sequence"])
    key = rows.groupby(["component", "start_time", rows["planned"].eq(True)], sort=False).ngroup()
    by_export = rows.groupby([key, "sequence"], sort=False)["end_time"]
    standing = pd.DataFrame({"key": key, "held": by_export.transform("size"), "ended": by_export.transform("count")})
    standing["sequence"] = rows["sequence"]
    best = standing.sort_values(["held", "ended", "sequence"]).groupby("key")["sequence"].transform("last")
    # The k-th outage at a start was first held by the first export that has k of them.
    first = rows["sequence"].groupby([key, by_export.cumcount()]).transform("min")
    return rows.assign(first_sequence=first)[rows["sequence"] == best.reindex(rows.index)]


def _by_event(rows: pd.DataFrame) -> pd.DataFrame:
    """An event's rows on one component may be steps of restoration, stretches of time, or exported twice."""
    rows = rows.assign(event=rows.groupby(["component", "event_id"], sort=False).ngroup())
    first_sequence = rows.groupby("event")["sequence"].min()
    if rows["sequence"].nunique() > 1:
        rows = _drop_superseded(rows)
    rows = rows.sort_values(["event", "sequence", "start_time", "row_hash"])
    events = rows.groupby("event")
    merged = events.agg(
        component_id=("component_id", "first"),
        event_id=("event_id", "first"),
        start_time=("start_time", "min"),
        end_time=("end_time", "max"),
        cause=("cause", "last"),
        planned=("planned", "last"),
    )
    last_open_start = rows["start_time"].where(rows["end_time"].isna()).groupby(rows["event"]).max()
    merged["end_time"] = merged["end_time"].mask(last_open_start >= merged["end_time"])
    return merged.assign(
        customers_affected=_most_at_once(rows),
        customer_minutes=events["customer_minutes"].sum(min_count=1).where(merged["end_time"].notna()),
        first_sequence=first_sequence,
    )


def _drop_superseded(rows: pd.DataFrame) -> pd.DataFrame:
    """An export that shows the event ended beats one that does not, and then the later beats the earlier.

    Another export's rows stay only where they lie outside the best one's, as when exports are cut at a month's end.
    """
    has_ended = rows["end_time"].notna().groupby([rows["event"], rows["sequence"]]).transform("all")
    rank = has_ended * (rows["sequence"].max() + 1) + rows["sequence"]
    is_best = rank == rank.groupby(rows["event"]).transform("max")
    start = rows["start_time"].where(is_best).groupby(rows["event"]).transform("min")
    end = rows["end_time"].where(is_best).groupby(rows["event"]).transform("max")
    before = (rows["start_time"] < start) & ~(rows["end_time"] > start)
    kept = is_best | before | ((rows["start_time"] >= end) & (rows["start_time"] > start))
    return rows[kept & (rank == rank.where(kept).groupby([rows["event"], rows["start_time"]]).transform("max"))]


def _most_at_once(rows: pd.DataFrame) -> pd.Series:
    """By event, the most customers out at one time: steps of restoration add, and stretches of time do not."""
    known = rows[rows["customers_affected"].notna()]
    # A row with no end adds to the others only while none of its event has ended.
    timed = known[known["end_time"].notna() | (known.groupby("event")["end_time"].transform("count") == 0)]
    ended = timed[timed["end_time"].notna()]
    steps = pd.concat(
        [
            pd.DataFrame(
                {"event": changes["event"], "time": changes[column], "change": sign * changes["customers_affected"]}
            )
            for changes, column, sign in ((timed, "start_time", 1), (ended, "end_time", -1))
        ],
        ignore_index=True,
    ).sort_values(["event", "time", "change"])
    peak = steps.groupby("event")["change"].cumsum().groupby(steps["event"]).max()
    largest = known.groupby("event")["customers_affected"].max()
    return np.fmax(peak.reindex(largest.index), largest)
