"""Which of a log's rows the next export under its name replaces."""

import pandas as pd
import pytest

from gridlife.core.coverage import coverage_of
from gridlife.outages.rereading import VALUES, replaced_rows, row_digests

START = pd.Timestamp("2024-01-01", tz="UTC")


def rows_of(export):
    """Rows of (event, feeder, start hour, end hour, customers)."""
    rows = pd.DataFrame(export, columns=["event_id", "component_id", "start", "end", "customers_affected"])
    times = {f"{name}_time": START + pd.to_timedelta(rows[name].astype(float), "h") for name in ("start", "end")}
    return row_digests(rows.assign(**times).reindex(columns=[*VALUES, "rank", "row_hash"]))


LATER = [(None, "Z", hour, hour + 1, 1) for hour in range(500, 510)]


@pytest.mark.parametrize(
    ("old", "new", "is_replaced"),
    [
        # Two outages of one feeder, or two steps, begin on either side of midnight and are restored together.
        ((None, "A", 23, 26, 5), [(None, "A", 25, 26, 9)], False),
        (("e", "A", 23, 26, 5), [("e", "A", 25, 26, 9)], False),
        # Each export holds the outages that ended on its day.
        ((None, "A", 20, 22, 5), [(None, "A", 21, 27, 9), (None, "B", 30, 31, 1)], False),
        # Its start, or both its times, were corrected. In a file that was only edited, its customers may be too.
        ((None, "A", 20, 26, 5), [(None, "A", 25, 26, 5)], True),
        ((None, "A", 20, 22, 5), [(None, "A", 21, 23, 5)], True),
        ((None, "A", 20, 22, 5), [(None, "A", 21, 23, 9)], True),
        # Long after its day it is closed on another feeder, or gains an id, or loses it.
        (("e", "A", 0, None, 5), [("e", "B", 0, 499, 5), *LATER], True),
        ((None, "A", 0, None, 5), [("e", "A", 0, 499, 5), *LATER], True),
        (("e", "A", 0, None, 5), [(None, "A", 0, 499, 5), *LATER], True),
        # Its event also had a longer outage of another feeder.
        (("e", "A", 0, 2, 5), [("e", "B", 0, 499, 5), *LATER], False),
    ],
)
def test_a_row_outside_the_span_goes_only_if_the_export_restates_it(old, new, is_replaced):
    new = rows_of(new)
    coverage = coverage_of(new["start_us"].to_numpy(), new["end_us"].to_numpy())
    last_seen_us = (START + pd.Timedelta("23h")).value // 1000
    assert replaced_rows(rows_of([old]), new, coverage, last_seen_us, True).is_replaced.tolist() == [is_replaced]
