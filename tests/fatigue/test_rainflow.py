import numpy as np
import pandas as pd
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st

import gridlife
from gridlife.converters.kernel import chain
from gridlife.converters.profile import blocks
from gridlife.fatigue import counting


def peer_cycles(series):
    return np.array([cycle for cycle in peer.extract_cycles(series) if cycle[0] > 0]).reshape(-1, 5)


def in_chunks(series, cuts):
    counter = gridlife.RainflowCounter()
    return pd.concat([*map(counter.feed, np.split(series, cuts)), counter.finish()], ignore_index=True)


def as_the_chain_counts(series, block):
    """Through the shortcut that closes enclosed cycles first. Sorted, since it finds them in another order."""
    counter, run = np.zeros(1, counting.COUNTER)[0], np.zeros(1, blocks.BLOCK)[0]
    stack, work = np.empty((2, len(series) + 2)), chain.Workspace.of_size(0, len(series) + 2)
    counting.begin(counter, stack, series[0], 0.0)
    found, run["step_s"] = [], 1
    for first in range(0, len(series) - 1, block):
        run["time_before_s"] = first
        closed = chain._count_block(counter, stack, series[first : first + block + 1].copy(), run, work)
        found.append(work.cycles[:, :closed].copy())
    found.append(work.cycles[:, : counting.finish(counter, stack, work.points, work.cycles, 0)])
    start, end, first, last, count = np.hstack(found)
    return np.array([abs(start - end), (start + end) / 2, count, first, last]).T[np.argsort(first)]


def test_the_example_of_astm_e1049():
    cycles = gridlife.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    assert cycles.groupby("range")["count"].sum().to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert list(cycles) == ["range", "mean", "count", "start", "end"]


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ([], []),
        ([3], []),
        ([3, 3, 3], []),
        ([1, 4], [(3, 2.5, 0.5, 0, 1)]),
        ([1, 2, 3, 7], [(6, 4, 0.5, 0, 3)]),
        ([0, 5, 0], [(5, 2.5, 0.5, 0, 1), (5, 2.5, 0.5, 1, 2)]),
        ([0, 0, 5, 5, 5, 1, 1], [(5, 2.5, 0.5, 0, 4), (4, 3, 0.5, 4, 6)]),
        (pd.Series([0, 5, 1], index=[9, 7, 0]), [(5, 2.5, 0.5, 0, 1), (4, 3, 0.5, 1, 2)]),
    ],
)
def test_short_and_flat_series(series, expected):
    assert list(gridlife.rainflow(series).itertuples(index=False, name=None)) == expected


@pytest.mark.parametrize("seed", range(12))
def test_equals_the_rainflow_package_on_random_series(seed):
    random = np.random.default_rng(seed)
    noise = random.normal(size=20_000)
    series = (noise.cumsum() if seed % 2 else 3 * noise).round(seed % 3 * 4)  # whole numbers give ties and plateaus
    expected = peer_cycles(series)
    np.testing.assert_array_equal(gridlife.rainflow(series), expected)
    np.testing.assert_array_equal(in_chunks(series, np.sort(random.integers(0, len(series), 40))), expected)
    np.testing.assert_array_equal(as_the_chain_counts(series, 2048 - 150 * seed), expected[expected[:, 3].argsort()])


@given(st.lists(st.integers(0, 4), min_size=3, max_size=300), st.lists(st.integers(0, 300), max_size=6))
def test_any_series_in_any_chunks(values, cuts):
    series = np.array(values, float)
    np.testing.assert_array_equal(in_chunks(series, sorted(cuts)), peer_cycles(series))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_count_does_not_depend_on_scale(scale):
    series = np.random.default_rng(0).integers(-9, 9, 5000).astype(float)
    scale = 2.0 ** round(np.log2(scale))
    expected = as_the_chain_counts(series, 2048)[:, 2:]
    np.testing.assert_array_equal(as_the_chain_counts(scale * series, 2048)[:, 2:], expected)
    np.testing.assert_array_equal(gridlife.rainflow(scale * series).sort_values("start").iloc[:, 2:], expected)


def test_equals_the_rainflow_package_on_real_temperatures(dtu_2016, real_weather):
    trace = gridlife.assess_converter(dtu_2016, "pv-boost-6kw", keep_trace=True).trace
    satellite = gridlife.read_weather(next(real_weather.glob("nsrdb_dallas_tx/*2019*")))
    for series in (trace["temp_air_c"], trace["boost_igbt_c"], satellite["temp_air_c"]):
        series, expected = series.to_numpy(), peer_cycles(series.tolist())
        np.testing.assert_array_equal(gridlife.rainflow(series), expected)
        np.testing.assert_array_equal(in_chunks(series, range(1440, len(series), 1440)), expected)
        np.testing.assert_array_equal(as_the_chain_counts(series, 2048), expected[expected[:, 3].argsort()])


@pytest.mark.parametrize(
    ("series", "cause"),
    [([1, np.nan, 2], "sample 1 is nan"), ([[1, 2]], "one-dimensional"), (3, "one-dimensional"), (["a"], "numbers")],
)
def test_bad_series_are_refused(series, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        gridlife.rainflow(series)
