"""Turn an event's steps of restoration into interruptions of supply, which are what IEEE 1366 counts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.outages.merging import STEPS

_US_PER_MIN = 60e6
_KEYS = ["outage", "customer"]


class _Stretch(NamedTuple):
    """A time for which some customers were out."""

    start_us: float
    end_us: float
    customers: float
    customer_minutes: float


class _Cohort(NamedTuple):
    """Customers who have been out since the same time."""

    since_us: float
    customers: float
    minutes_each: float


_COLUMNS = [*_KEYS, *_Stretch._fields]


def interruptions_in(steps: pd.Series) -> pd.DataFrame:
    """Return a row for each interruption in the column `steps` of some outages.

    In the result, `outage` is a position in that column, and `customer` is a hash of the customer's id, or 0 for none.
    """
    with_steps = np.flatnonzero(steps.notna())
    chunks = [pa.array(steps.iloc[with_steps], STEPS)] if len(with_steps) else []
    lists = pa.chunked_array(chunks, STEPS).combine_chunks()
    start, end, customers, minutes, customer_id = pc.list_flatten(lists).flatten()
    customer_ids = customer_id.to_numpy(zero_copy_only=False)
    rows = pd.DataFrame(
        {
            "outage": with_steps[pc.list_parent_indices(lists).to_numpy()],
            "customer": np.where(pd.isna(customer_ids), 0, pd.util.hash_array(customer_ids).view(np.int64)),
            "start_us": _as_floats(start),
            "end_us": _as_floats(end),
            "customers": _as_floats(customers),
            "customer_minutes": minutes.to_numpy(zero_copy_only=False),
        }
    )
    rows = _with_stretches_joined(rows)
    return rows.assign(duration_min=(rows["end_us"] - rows["start_us"]) / _US_PER_MIN)


def _as_floats(column: pa.Array) -> np.ndarray:
    """Convert times or whole numbers to floats, with NaN for a null."""
    return np.asarray(column.cast(pa.int64()).to_numpy(zero_copy_only=False).astype(float))


def _with_stretches_joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Join the steps that start just as another ends, since their customers never had their supply back."""
    known = rows[rows["customers"] > 0]
    ends = known.loc[known["end_us"] > known["start_us"], [*_KEYS, "end_us"]].drop_duplicates()
    touching = known.merge(ends, left_on=[*_KEYS, "start_us"], right_on=[*_KEYS, "end_us"])["outage"]
    if touching.empty:
        return rows
    stretches = known[known["outage"].isin(touching)].sort_values([*_KEYS, "start_us", "end_us"])
    joined = []
    for key, own_rows in groupby(stretches.itertuples(index=False), lambda row: (row.outage, row.customer)):
        own = (_Stretch(row.start_us, row.end_us, row.customers, row.customer_minutes) for row in own_rows)
        joined += [(*key, *interruption) for interruption in _joined(own)]
    return pd.concat([rows.drop(stretches.index), pd.DataFrame(joined, columns=_COLUMNS)], ignore_index=True)


def _joined(stretches: Iterable[_Stretch]) -> Iterator[_Stretch]:
    """Yield the unbroken interruptions in stretches that are in order of start.

    Where fewer customers go on from one stretch to the next, those who have been out the longest are taken to stay out.
    """
    ending_at: dict[float, list[_Cohort]] = defaultdict(list)
    for stretch in stretches:
        minutes_each = stretch.customer_minutes / stretch.customers
        newly_out = stretch.customers
        earlier = ending_at[stretch.start_us]
        earlier.sort(reverse=True)  # Those who have been out the longest then come off the end first.
        staying_out = []
        while newly_out and earlier:
            cohort = earlier.pop()
            if cohort.customers > newly_out:
                earlier.append(cohort._replace(customers=cohort.customers - newly_out))
            carried = min(cohort.customers, newly_out)
            staying_out.append(_Cohort(cohort.since_us, carried, cohort.minutes_each + minutes_each))
            newly_out -= carried
        ending_at[stretch.end_us] += [*staying_out, _Cohort(stretch.start_us, newly_out, minutes_each)]
    for end_us, restored in ending_at.items():
        for cohort in restored:
            if cohort.customers:
                yield _Stretch(cohort.since_us, end_us, cohort.customers, cohort.customers * cohort.minutes_each)
