"""Counts how the outages after a merge differ from those before, in parts that add up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife_jobs.ingest.summary import Changes
from gridlife_jobs.ingest.tables import OUTAGES


class Difference(NamedTuple):
    """The changes to some events. An outage that gains or loses an id may leave one part and enter another."""

    changes: Changes
    #: The `place` and `is_new` of outages that count as added or removed.
    unpaired: pd.DataFrame | None = None


def difference_of(before: pa.Table, after: pa.Table, most_unpaired: int) -> Difference:
    """Count the outages that were added, changed and removed.

    An outage has changed if one with other values has its event's id, or else its component and start, which are
    together called its place. `most_unpaired` limits how many places of added and of removed outages are returned.
    It is 0 only if no part has outages `before`.
    """
    if most_unpaired == 0 or len(before) + len(after) == 0:
        return Difference(Changes(added=len(after), removed=len(before)))
    values = [name for name in OUTAGES.schema.names if name != "steps"]
    both = pa.concat_tables([before.select(values), after.select(values)]).to_pandas()
    rows = pd.DataFrame(
        {
            "values": pd.util.hash_pandas_object(both, index=False),
            "place": pd.util.hash_pandas_object(both[["component_id", "start_time"]], index=False),
            "event_id": both["event_id"],
            "is_new": np.arange(len(both)) >= len(before),
        }
    )
    differing = _unpaired(rows, "values")
    left = _unpaired(differing, "event_id", "place").sort_values("place")
    has_id = left["event_id"].notna()
    left = pd.concat([_unpaired(left[has_id], "event_id"), left[~has_id]])
    added = int(left["is_new"].sum())
    changes = Changes(added=added, changed=(len(differing) - len(left)) // 2, removed=len(left) - added)
    unpaired = left[["place", "is_new"]].groupby("is_new").head(most_unpaired)
    return Difference(changes, unpaired.reset_index(drop=True))


def total_of(parts: Sequence[Difference]) -> Changes:
    """Add up the parts. An outage that left one part and entered another at the same place has only changed."""
    changes = sum((part.changes for part in parts), Changes())
    frames = [part.unpaired for part in parts if part.unpaired is not None]
    if not (frames and changes.added and changes.removed):
        return changes
    rows = pd.concat(frames, ignore_index=True)
    pairs = (len(rows) - len(_unpaired(rows, "place"))) // 2
    return changes + Changes(added=-pairs, changed=pairs, removed=-pairs)


def _unpaired(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Pair off old and new rows that agree in these columns, one to one, and return the rows that are left."""
    occurrence = rows.groupby([*keys, "is_new"], sort=False, dropna=False).cumcount()
    is_paired = rows[list(keys)].assign(occurrence=occurrence).duplicated(keep=False)
    return rows[~is_paired]
