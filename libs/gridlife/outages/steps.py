"""An event's steps of restoration as interruptions of supply, which is what IEEE 1366 counts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.outages.merging import STEPS

_US_PER_MIN = 60e6
_COLUMNS = ["outage", "customer", "start_us", "end_us", "customers", "customer_minutes"]


def interruptions_in(steps: pd.Series) -> pd.DataFrame:
    """From the column `steps` of outages. `outage` is a place in it, and `customer` is a hash, or 0 for none."""
    held = np.flatnonzero(steps.notna())
    lists = pa.chunked_array([pa.array(steps.iloc[held], STEPS)] if len(held) else [], STEPS).combine_chunks()
    start, end, customers, minutes, customer_id = pc.list_flatten(lists).flatten()
    names = customer_id.to_numpy(zero_copy_only=False)
    columns = (
        held[pc.list_parent_indices(lists).to_numpy()],
        np.where(pd.isna(names), 0, pd.util.hash_array(names).view(np.int64)),
        *(column.cast(pa.int64()).to_numpy(zero_copy_only=False).astype(float) for column in (start, end, customers)),
        minutes.to_numpy(zero_copy_only=False),
    )
    rows = _with_stretches_joined(pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))))
    return rows.assign(duration_min=(rows["end_us"] - rows["start_us"]) / _US_PER_MIN)


def _with_stretches_joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a step starts just as another ends, its customers never had their supply back."""
    keys, known = _COLUMNS[:2], rows[rows["customers"] > 0]
    ends = known.loc[known["end_us"] > known["start_us"], [*keys, "end_us"]].drop_duplicates()
    touching = known.merge(ends, left_on=[*keys, "start_us"], right_on=[*keys, "end_us"])["outage"]
    if touching.empty:
        return rows
    stretches = known[known["outage"].isin(touching)].sort_values(_COLUMNS[:4])
    joined = [
        (*key, *interruption)
        for key, own in groupby(stretches.itertuples(index=False, name=None), lambda row: row[:2])
        for interruption in _joined(row[2:] for row in own)
    ]
    return pd.concat([rows.drop(stretches.index), pd.DataFrame(joined, columns=_COLUMNS)], ignore_index=True)


def _joined(stretches: Iterator[tuple[float, ...]]) -> Iterator[tuple[float, float, float, float]]:
    """Those who have been out for the longest are taken to stay out."""
    # By the time at which their stretch ends: since when they have been out, how many, and each one's minutes.
    waiting: dict[float, list[tuple[float, float, float]]] = defaultdict(list)
    for start_us, end_us, customers, customer_minutes in stretches:
        minutes_each, before, going_on = customer_minutes / customers, waiting[start_us], []
        before.sort(reverse=True)
        while customers and before:
            since_us, many, minutes = before.pop()
            if many > customers:
                before.append((since_us, many - customers, minutes))
            going_on.append((since_us, min(many, customers), minutes + minutes_each))
            customers -= min(many, customers)
        waiting[end_us] += [*going_on, (start_us, customers, minutes_each)]
    for end_us, restored in waiting.items():
        yield from ((since_us, end_us, many, many * minutes) for since_us, many, minutes in restored if many)
