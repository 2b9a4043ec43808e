"""Gaps, spikes and splices, the warnings, and bad input to `assess_converter`."""

import re

import numpy as np
import pandas as pd
import pytest

import gridlife
import synthetic
from gridlife.converters.profile import blocks, mission_profile
from lives import as_recorded


def assess(weather, design="pv-boost-6kw", **keywords):
    return as_recorded(weather, design, **keywords)


def total_damage(weather, **keywords):
    return assess(weather, **keywords).damage_by_year["damage"].sum()


def changed(weather, rows, **values):
    weather = weather.copy()
    weather.loc[rows, list(values)] = list(values.values())
    return weather


@pytest.fixture
def steady():
    return synthetic.weather(4).assign(ghi_w_m2=800.0, temp_air_c=20.0)


@pytest.mark.parametrize("gap", [slice(100, 102), slice(100, 300)])
@pytest.mark.parametrize("column", ["ghi_w_m2", "temp_air_c"])
def test_a_gap_makes_no_cycle(steady, gap, column):
    assert total_damage(changed(steady, gap, **{column: np.nan})) == 0
    assert total_damage(steady.drop(steady.loc[gap].index)) == 0


def test_a_long_gap_splits_the_record_and_is_not_counted_as_time():
    summer, winter = synthetic.weather(10), synthetic.weather(10, seed=1, start="2021-12-01")
    winter["temp_air_c"] -= 30
    both = assess(pd.concat([summer, winter]))
    assert both.damage_per_year["boost_igbt"] == pytest.approx(
        (total_damage(summer) + total_damage(winter)) * 365.25 / 20
    )
    assert all(figure in both.warnings["poor_coverage"] for figure in ("10%", "1 long gap"))
    assert "missing_seasons" in both.warnings


def test_a_short_gap_is_bridged_and_counted_as_time():
    weather = synthetic.weather(10)
    holed = weather.drop(range(5, 9))
    assert assess(holed).damage_by_year["covered_years"].sum() == pytest.approx(10 / 365.25)
    assert total_damage(holed) == pytest.approx(total_damage(weather), rel=1e-2)
    assert assess(holed, max_gap_s=1200).damage_by_year["covered_years"].sum() < 9.98 / 365.25


def test_a_spike_is_left_out(steady):
    found = assess(changed(steady, 200, temp_air_c=54.0))
    assert found.b10_years == np.inf
    assert re.findall(r"\d+ \w+", found.warnings["suspect_values"]) == ["1 spike"]
    assert total_damage(changed(steady.assign(ghi_w_m2=0.0), 200, ghi_w_m2=900.0)) == 0


def test_no_cycle_is_counted_across_a_splice(steady):
    found = assess(changed(steady, slice(200, 240), temp_air_c=-3.0))
    assert found.damage_per_year["boost_igbt"] == 0
    assert "2 temperature splices" in found.warnings["suspect_values"]


def test_a_passing_cloud_is_no_spike(steady):
    assert total_damage(changed(steady, 200, ghi_w_m2=90.0)) > 0


def test_real_spikes_and_splices_are_found(real_weather):
    lincoln = gridlife.read_weather(next(real_weather.glob("wtk_lincoln_il/*2009*")))
    stamp = pd.Timestamp("2009-12-10 21:15-06:00")
    assert lincoln.set_index("time")["temp_air_c"][stamp] > 25
    assert assess(lincoln, "dfig-2mw", keep_trace=True).trace.set_index("time")["temp_air_c"][stamp] < -8
    champaign = gridlife.read_weather(next(real_weather.glob("nsrdb_champaign_il/*2018*")))
    assert "1 temperature splice" in assess(champaign).warnings["suspect_values"]


def test_hourly_temperature_is_interpolated_to_the_irradiance():
    weather = synthetic.weather(5)[:-5]
    hourly = weather["temp_air_c"].where(weather.index % 6 == 0)
    expected = total_damage(weather.assign(temp_air_c=hourly.interpolate()))
    assert total_damage(weather.assign(temp_air_c=hourly)) == pytest.approx(expected, rel=1e-9)


def test_a_jittery_clock_changes_little():
    weather = synthetic.weather(5, "1min")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-1, 2, len(weather)), "s")
    found = assess(weather.assign(time=weather["time"] + jitter))
    assert found.b10_years == pytest.approx(assess(weather).b10_years, rel=0.01)
    assert "coarse_step" not in found.warnings


@pytest.mark.parametrize("seed", range(8))
def test_a_messy_record_gives_one_answer_in_any_chunks(seed, monkeypatch):
    random, weather = np.random.default_rng(seed), synthetic.weather(70, seed=seed, start="2020-11-20")
    for column, value in [
        ("ghi_w_m2", np.nan),
        ("temp_air_c", np.nan),
        ("temp_air_c", 45.0),
        ("ghi_w_m2", -9999.0),
    ] * 8:
        first = random.integers(len(weather))
        weather.loc[first : first + random.choice([0, 0, 3, 40]), column] = value
    weather = weather.drop(random.integers(len(weather), size=20))
    whole = assess(weather, "pv-inverter-6kw")
    monkeypatch.setattr(mission_profile, "CHUNK_SAMPLES", 16 * 300)
    parts = assess(weather, "pv-inverter-6kw")
    pd.testing.assert_frame_equal(parts.damage_by_year, whole.damage_by_year, rtol=1e-9, atol=0)
    assert parts.warnings == whole.warnings
    assert blocks.BLOCK_SAMPLES < mission_profile.CHUNK_SAMPLES < len(weather)


def test_the_frame_may_come_in_any_usual_form():
    weather = synthetic.weather()
    forms = (
        weather.set_index("time"),
        weather.sample(frac=1, random_state=0),
        weather.assign(time=weather["time"].dt.tz_convert("Asia/Kolkata")),
        weather.assign(time=weather["time"].dt.tz_localize(None).astype("datetime64[s]")),
        weather.astype({"ghi_w_m2": "Float64"}),
        weather.assign(power_kw=np.nan),
    )
    assert [assess(form).b10_years for form in forms] == pytest.approx([assess(weather).b10_years] * len(forms))


def test_measured_power_comes_first_unless_told_otherwise():
    weather = synthetic.weather()
    metered = weather.assign(power_kw=weather["ghi_w_m2"] / 400)
    assert assess(metered, loading="weather").b10_years == assess(weather).b10_years < assess(metered).b10_years


def test_an_array_faces_the_equator_unless_told_otherwise():
    winter = synthetic.weather(start="2021-06-10")

    def life(**overrides):
        return assess(
            winter.assign(ghi_w_m2=winter["ghi_w_m2"] / 2), overrides=overrides, latitude=-30, longitude=0
        ).b10_years

    assert life(tilt_deg=30) == life(tilt_deg=30, azimuth_deg=0) < life() < life(tilt_deg=30, azimuth_deg=180)


@pytest.mark.parametrize(
    ("code", "keywords", "values"),
    [
        ("over_temperature", {"overrides": {"heat_sink_factor": 3}}, {}),
        ("unlikely_load", {}, {"ghi_w_m2": 0.8}),
        ("unlikely_load", {}, {"power_kw": 5000.0}),
        ("beyond_horizon", {"overrides": {"array_kw": 2}}, {}),
        ("wind_height", {"design": "dfig-2mw"}, {}),
        ("wind_height", {"design": "dfig-2mw", "wind_height_m": 10}, {}),
    ],
)
def test_each_warning_comes_only_with_its_cause(code, keywords, values):
    weather = synthetic.weather(365, "1min")
    assert list(assess(weather).warnings) == ["outside_model_range", "assumed_values"]
    assert code in assess(weather.assign(**values), **keywords).warnings


def test_warnings_name_parts_in_words():
    warnings = assess(synthetic.weather(30, "1min"), overrides={"heat_sink_factor": 4}).warnings
    assert "boost IGBTs" in warnings["over_temperature"]
    assert "boost IGBTs" in warnings["outside_model_range"]


def test_coarse_data_says_so():
    assert "30 min" in assess(synthetic.weather(step="30min")).warnings["coarse_step"]


@pytest.mark.parametrize(
    ("spoil", "keywords", "cause"),
    [
        (lambda w: w.drop(columns="ghi_w_m2"), {}, "has no ghi_w_m2, which pv-boost-6kw needs"),
        (lambda w: w.assign(temp_air_c=np.nan), {}, "has no temp_air_c"),
        (lambda w: w.assign(temp_air_c=290.0), {}, "Check the units"),
        (lambda w: w.assign(temp_air_c="warm"), {}, "must hold numbers"),
        (lambda w: w.drop(columns="time"), {}, "needs a `time` column"),
        (lambda w: pd.concat([w, w]), {}, "more than one row for 2021-06-01"),
        (lambda w: changed(w, 0, time=pd.NaT), {}, "time"),
        (lambda w: changed(w, 2500, time=pd.NaT), {}, "no time in row 2500"),
        (lambda w: w[:0], {}, "has no"),
        (lambda w: w[:1], {}, "at least a day"),
        (lambda w: w[:60], {}, "Only 10 hours"),
        (lambda w: w[::144], {}, "every 24 hours"),
        (lambda w: w, {"design": "pv-boost-6k"}, "Did you mean 'pv-boost-6kw'"),
        (lambda w: w, {"overrides": {"tilt_deg": 20}}, "latitude and a longitude"),
        (lambda w: w, {"overrides": {"heat_sinks.boost.resistance_k_w": [600]}}, "would reach"),
        (lambda w: w, {"loading": "measured"}, "has no power_kw"),
        (lambda w: w, {"cycle_temperature": "max"}, "cycle_temperature"),
        (lambda w: "weather.csv", {}, "read_weather"),
    ],
)
def test_bad_input_gets_its_cause(spoil, keywords, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        assess(spoil(synthetic.weather()), **keywords)
