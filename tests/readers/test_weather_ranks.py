"""Which export's value a time gets, where files are overwritten with newer exports or corrected by others."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridlife.core.quantities import QUANTITIES, TEMPERATURE, US_PER_S
from gridlife.readers.weather.merging import Source, merge_rows
from gridlife.readers.weather.ranks import NO_RANKS, News, Ranks, news_in, with_news
from gridlife.readers.weather.spacing import spacing_of


def rows_of(source_id, times_s):
    """Each temperature is the source's id."""
    columns = {name: pa.nulls(len(times_s), pa.float64()) for name in QUANTITIES}
    columns[TEMPERATURE] = np.full(len(times_s), float(source_id))
    times = pa.array(np.array(times_s) * US_PER_S, pa.timestamp("us", "UTC"))
    return pa.table({"time": times, **columns, "source_id": [source_id] * len(times), "line": [0] * len(times)})


def test_newer_values_shut_out_another_files_neighbours_but_not_their_own():
    newer = Ranks(np.array([100, 200]) * US_PER_S, np.array([3, 1]))
    sources = {1: Source(60, None, 1, {TEMPERATURE: newer}), 2: Source(60, None, 2)}
    rows = pa.concat_tables([rows_of(1, [0, 60, 90, 120, 180, 240, 300]), rows_of(2, [210, 270, 330])])
    merged, _ = merge_rows(rows, sources)
    assert merged[TEMPERATURE].to_pylist() == [1, 1, 1, 1, 1, None, None, 2, None, 2]


def test_a_value_is_news_if_it_is_changed_or_added():
    old = (np.array([0, 1, 2, 3, 4]), np.array([5, 5, 5, np.nan, 5]))
    new = (np.array([5, 1, 2, 3, 4, 1]), np.array([5, 5, 6, 5, np.nan, 7]))
    time_us, is_news = news_in(*old, *new)
    assert (time_us.tolist(), time_us[is_news].tolist()) == ([0, 1, 2, 3, 4, 5], [2, 3, 5])


@given(st.lists(st.sets(st.integers(0, 19)), max_size=6))
def test_each_time_has_the_rank_of_the_last_export_that_brought_news_of_it(exports):
    ranks = NO_RANKS
    expected = [1] * 20
    for rank, edges in enumerate(exports, 2):
        ranks = with_news(ranks, 1, News(np.array(sorted(edges), np.int64)), rank)
        expected = [rank if sum(edge <= time for edge in edges) % 2 else old for time, old in enumerate(expected)]
    assert ranks.at(np.arange(20), 1).tolist() == expected


@pytest.mark.parametrize(
    ("minutes", "step_min", "is_scattered"),
    [
        ([0], None, True),
        ([0, 60], 60, True),
        ([0, 240, 420, 1440], 240, True),
        ([0, 500, 1000, 1500], 500, True),
        ([0, 60, 120], 60, False),
        ([0, 1440, 2880], 1440, False),
        # Hourly means by day only, and with most hours missing.
        ([60 * hour for hour in range(100) if 6 <= hour % 24 < 18], 60, False),
        (np.cumsum([60, 120, 180] * 13), 60, False),
        # A logger's clock jitters.
        ([0, 10.1, 20, 30, 39.8, 50], 10, False),
    ],
)
def test_a_record_is_told_from_scattered_rows(minutes, step_min, is_scattered):
    found = spacing_of(np.diff(np.round(np.array(minutes) * 60).astype(np.int64)) * US_PER_S)
    assert found == (step_min and 60 * step_min, is_scattered)


MINUTES = (60, range(0, 600, 60))


@pytest.mark.parametrize(
    ("exports", "expected"),
    [
        # Corrections win at their own times, and a later one wins whatever its gaps.
        ([MINUTES, (None, [60, 240, 540])], "1211211112"),
        ([MINUTES, (None, [60, 180]), (None, [180, 540])], "1213111113"),
        ([(None, [60, 180]), (None, [180, 540])], "122"),
        # A later record wins over them, even over a single row.
        ([MINUTES, (None, [60]), MINUTES], "3333333333"),
        # Later means win over neither the minutes nor their corrections.
        ([MINUTES, (None, [0, 420]), (300, [0, 300, 600, 900])], "211111121133"),
        # A logger that writes at odd times is finer than later means.
        ([(None, [0, 100, 130, 200, 300]), (300, [0, 300, 600])], "111112"),
        # Jitter makes no export finer than the next.
        ([(59.98, MINUTES[1]), MINUTES], "2222222222"),
    ],
)
def test_scattered_rows_have_the_standing_of_the_record_that_they_correct(exports, expected):
    """Exports of (step in seconds, or None if scattered; times in seconds)."""
    sources = {}
    for rank, (step_s, times_s) in enumerate(exports, 1):
        median_s = np.median(np.diff(times_s)) if len(times_s) > 1 else 0
        sources[rank] = Source(step_s or median_s, None, rank, is_scattered=step_s is None)
    merged, _ = merge_rows(pa.concat_tables(rows_of(k, times) for k, (_, times) in enumerate(exports, 1)), sources)
    assert merged[TEMPERATURE].to_pylist() == list(map(int, expected))
