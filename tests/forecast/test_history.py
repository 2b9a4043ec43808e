"""Whole days and years, and the damage of days stitched together."""

import re

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

import gridlife
import synthetic
from gridlife.forecast.days import UnusableYearError, calendar_of, new_year, read_days
from gridlife.forecast.stitching import DayWear, outlines_of, stitched_damage
from noting import noted
from records import record_of, trained

WEATHER = synthetic.years(5)


def without(weather, first, last):
    return weather[(weather["time"] < first) | (weather["time"] >= last)]


@pytest.mark.parametrize("design", ["pv-boost-6kw", "pv-inverter-6kw", "dfig-2mw"])
def test_a_years_damage_is_what_lifetime_finds_in_it(design):
    training = trained(WEATHER, design)
    part = training.model("last-year").card.basis.part
    for year, damage in zip(training.history.years, training.history.damage, strict=True):
        life = gridlife.assess_converter(WEATHER[WEATHER["time"].dt.year == year], design, as_recorded=True)
        assert damage == pytest.approx(life.damage_by_year.set_index("part")["damage"][part], rel=1e-6)
        assert part == max(life.damage_per_year, key=life.damage_per_year.get)
    assert training.history.stitching_factor == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_days_that_are_their_own_outlines_stitch_to_the_rainflow_packages_damage(seed):
    random = np.random.default_rng(seed)
    days = np.array([[a, *random.permutation([-5 - b, 5 + c]), d] for a, b, c, d in random.uniform(0, 5, (9, 4))])
    days += random.normal(0, 5, (9, 1))

    def miner(series):
        return sum(count * swing**4 for swing, count in rainflow.count_cycles(series))

    wear = DayWear(np.array([miner(day) for day in days]), outlines_of(days), np.array([0, 4, 0, 273, 0, 60, 0.0]))
    order = random.integers(0, 9, 50)
    assert stitched_damage(wear, np.append(order, [-1, -1])) == pytest.approx(miner(days[order].ravel()), rel=1e-9)


@given(st.lists(st.tuples(st.integers(0, 364), st.integers(1, 25)), max_size=3))
def test_a_gap_takes_whole_days_from_its_own_season(gaps):
    whole = np.setdiff1d(np.arange(365), [(start + k) % 365 for start, length in gaps for k in range(length)])
    try:
        calendar = whole[calendar_of(2011, new_year(2011) + whole)]
    except UnusableYearError:
        assert sum(length for _, length in gaps) > 31
        return
    assert (calendar[whole] == whole).all()
    assert np.abs((calendar - np.arange(365) + 182) % 365 - 182).max() <= 32 + 50 * (len(gaps) > 1)
    assert np.bincount(calendar).max() <= 1 + 2 * len(gaps)


def test_gaps_part_years_and_other_steps_follow_the_stated_rules():
    weather = without(without(WEATHER, "2012-02-29", "2012-03-01"), "2013-06-10", "2013-06-30")
    weather = without(weather, "2014-03-01", "2014-04-15")
    earlier, later = synthetic.years(2, "2h", first_year=2008), synthetic.years(1, first_year=2016)[:4000]
    training, whole = trained(pd.concat([earlier, weather, later])), trained(WEATHER)
    assert training.history.years.tolist() == [2011, 2012, 2013, 2015]
    assert training.history.damage == pytest.approx(whole.history.damage[[0, 1, 2, 4]], rel=0.1)
    assert training.history.damage[1] == pytest.approx(whole.history.damage[1], rel=0.002)
    notes = training.model("ensemble").card.basis.notes
    left_out = noted(notes, "training_years_left_out")
    assert re.search(r"2008-2009 \(.*2 h\), 2010 \(.*\), 2014 \(.*45 days\), 2016 \(.*166", left_out)
    assert "21 days" in noted(notes, "weather_days_copied")
    assert training.model("ensemble").forecast(2, 0).first_year == 2016


def test_a_splice_spoils_its_day_and_a_spike_or_a_short_gap_does_not():
    weather = WEATHER[:8760].drop(500)
    weather.loc[1000, "temp_air_c"] += 30
    weather.loc[24 * 100 + 5 :, "temp_air_c"] += 20
    days = read_days(record_of(weather), 2011, 0)
    assert np.setdiff1d(np.arange(365), days.dates - new_year(2011)).tolist() == [100]
    assert days.values[1].ravel()[[500, 1000]] == pytest.approx(WEATHER["temp_air_c"][[500, 1000]], abs=1)


def test_samples_finer_than_a_minute_are_averaged():
    weather = synthetic.weather(3, "20s", start="2011-06-01")
    days = read_days(record_of(weather), 2011, 0)
    expected = weather["ghi_w_m2"].groupby((np.arange(len(weather)) + 1) // 3).mean()
    np.testing.assert_allclose(days.values[0].ravel(), expected[: 3 * 1440])


@pytest.mark.parametrize("hours_east", [-8, 0, 5, 11])
def test_days_start_at_the_suns_midnight_whatever_the_zone(hours_east):
    training = trained(WEATHER.assign(time=WEATHER["time"] - pd.Timedelta(hours=hours_east)))
    assert training.model("last-year").card.basis.midnight_utc_h == -hours_east
    assert training.history.damage == pytest.approx(trained(WEATHER).history.damage)


@pytest.mark.parametrize(
    ("weather", "design", "cause"),
    [
        (WEATHER[:20000], "pv-boost-6kw", r"2 whole years, and a forecast needs 3.*2013 \(only 102 whole days\)"),
        (WEATHER[:30], "pv-boost-6kw", "0 whole years"),
        (WEATHER[::24], "dfig-2mw", "a sample every 24 hours"),
        (WEATHER.assign(temp_air_c=290.0), "pv-boost-6kw", "Check the units"),
        (WEATHER.assign(ghi_w_m2=0.0, temp_air_c=5.0), "pv-boost-6kw", "no damage in 2011"),
    ],
)
def test_a_record_that_cannot_serve_says_why(weather, design, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        trained(weather, design)
