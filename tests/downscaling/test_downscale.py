import json

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

import gridlife
import synthetic
from gridlife.core.random import stream, uniform
from gridlife.downscaling.clear_sky import clear_sky_w_m2

DTU = {"latitude": 55.79064, "longitude": 12.52505}
YEAR = synthetic.years(1)
MONTH = YEAR[3600:4320].reset_index(drop=True)


def damage(weather):
    return gridlife.assess_converter(weather, "pv-boost-6kw", as_recorded=True).damage_per_year["boost_igbt"]


def averaged(weather, minutes, **convention):
    return weather.resample(f"{minutes}min", on="time", **convention).mean().dropna(how="all").reset_index()


@pytest.mark.parametrize("fitted_on_odd_months", [True, False])
def test_months_held_out_get_their_measured_damage_and_keep_their_energy(dtu_2016, fitted_on_odd_months):
    fitted = dtu_2016["time"].dt.month % 2 == fitted_on_odd_months
    parameters, held = gridlife.fit_downscaling(dtu_2016[fitted], **DTU), dtu_2016[~fitted]
    for minutes in (30, 60):
        coarse = averaged(held, minutes)
        fine = gridlife.downscale(coarse, parameters=parameters, **DTU)
        assert damage(coarse) / damage(held) < 0.4
        assert damage(fine) / damage(held) == pytest.approx(1, abs=0.25)
        np.testing.assert_allclose(averaged(fine, minutes)["ghi_w_m2"], coarse["ghi_w_m2"].clip(lower=0), atol=1e-6)


def test_the_built_in_parameters_are_the_fit_on_2016(dtu_2016):
    coarse = averaged(dtu_2016, 60)
    fine = gridlife.downscale(coarse, **DTU)
    refitted = gridlife.downscale(coarse, parameters=gridlife.fit_downscaling(dtu_2016, **DTU), **DTU)
    np.testing.assert_allclose(fine["ghi_w_m2"], refitted["ghi_w_m2"])
    assert damage(fine) / damage(dtu_2016) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize(("stamp", "through"), [("start", 0), ("middle", 0.5), ("end", 1)])
def test_the_sun_shows_where_stamps_lie(dtu_2016, minutes, stamp, through):
    coarse = averaged(dtu_2016[130_000:170_000], minutes)
    coarse["time"] += pd.Timedelta(minutes=through * minutes)
    assert gridlife.downscale(coarse, **DTU).attrs["stamp"] == stamp


def test_nsrdb_keeps_its_days_energy_and_a_clear_desert_stays_nearly_clear(real_site):
    coarse = real_site("nsrdb_barstow_ca")[:17520]
    fine = gridlife.downscale(coarse)
    assert fine.attrs["stamp"] == "middle"
    np.testing.assert_allclose(fine["ghi_w_m2"].to_numpy().reshape(-1, 30).mean(axis=1), coarse["ghi_w_m2"], atol=1e-6)
    assert 1 < damage(fine) / damage(coarse) < 1.5
    assert fine["ghi_w_m2"].max() < 1700


@pytest.mark.parametrize("place", [(55.8, 12.5), (-33.9, 151.2), (34.9, -117.1)])
def test_the_clear_sky_is_pvlibs(place):
    time = pd.date_range("2021-03-15", periods=1440, freq="min", tz="UTC")
    expected = Location(*place).get_clearsky(time)["ghi"].to_numpy()
    ours = clear_sky_w_m2(time.asi8 // 60_000_000_000, *place)
    np.testing.assert_allclose(ours, expected, rtol=0.01, atol=12)


def test_the_night_is_dark_and_a_seed_gives_one_answer():
    fine = gridlife.downscale(MONTH, seed=3)
    assert (fine["time"].diff()[1:] == pd.Timedelta("1min")).all()
    assert list(fine) == list(MONTH)
    down = Location(45, 0).get_solarposition(pd.DatetimeIndex(fine["time"]))["elevation"].to_numpy() < -6
    assert (fine["ghi_w_m2"][down] == 0).all()
    assert fine["ghi_w_m2"].min() == 0
    pd.testing.assert_frame_equal(gridlife.downscale(MONTH.sample(frac=1, random_state=0), seed=3), fine)
    assert not gridlife.downscale(MONTH, seed=4).equals(fine)
    # Nor do the rows around a day matter.
    part = gridlife.downscale(MONTH[240:480], seed=3).set_index("time")
    np.testing.assert_allclose(part["ghi_w_m2"], fine.set_index("time")["ghi_w_m2"][part.index], atol=1e-3)


def test_an_index_a_zone_other_columns_and_gaps_are_kept():
    coarse = MONTH.assign(label="a").drop(range(100, 130)).set_index("time").tz_convert("Asia/Kolkata")
    coarse.loc[coarse.index[12], "ghi_w_m2"] = np.nan
    fine = gridlife.downscale(coarse, stamp="start")
    assert (len(fine), fine.index.tz, set(fine["label"])) == (60 * len(coarse), coarse.index.tz, {"a"})
    assert np.flatnonzero(fine["ghi_w_m2"].isna()).tolist() == list(range(720, 780))
    assert fine["temp_air_c"].notna().all()
    assert fine["temp_air_c"][:6000].diff().abs().max() < 0.05


def test_a_mixed_step_keeps_each_intervals_energy():
    coarse = pd.concat([MONTH[:240], synthetic.years(1, "15min")[4 * 3840 : 4 * 4000]])
    fine = gridlife.downscale(coarse, stamp="start", latitude=45, longitude=0)
    means = fine.groupby(np.searchsorted(coarse["time"], fine["time"], "right"))["ghi_w_m2"].mean()
    np.testing.assert_allclose(means, coarse["ghi_w_m2"], atol=1e-6)


def test_a_life_says_that_its_minutes_are_synthetic_and_wind_stays_coarse():
    fine = gridlife.downscale(MONTH)
    sun, wind = (
        gridlife.assess_converter(fine, design, as_recorded=True).warnings for design in ("pv-boost-6kw", "dfig-2mw")
    )
    assert "Denmark" in sun["downscaled"]
    assert ("coarse_step" in sun, "downscaled" in wind) == (False, False)
    assert "1 h" in wind["coarse_step"]
    pd.testing.assert_frame_equal(gridlife.downscale(fine), fine)


def test_saved_parameters_give_the_same_minutes(tmp_path):
    measured = gridlife.downscale(YEAR[2000:4000])
    measured.attrs.pop("downscaled")
    parameters = gridlife.fit_downscaling(measured, name="synthetic")
    parameters.save(file := tmp_path / "p.json")
    fine = gridlife.downscale(MONTH, parameters=file)
    pd.testing.assert_frame_equal(fine, gridlife.downscale(MONTH, parameters=parameters))
    assert fine.attrs["downscaled"]["fitted_on"].startswith("synthetic (45.0° N, 0.0° E; 2011-03 to 2011-06")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 9}))
    with pytest.raises(gridlife.InputError, match="has format 9"):
        gridlife.downscale(MONTH, parameters=file)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gridlife.downscale(pd.DataFrame(MONTH.to_dict())), "Give latitude= and longitude="),
        (lambda: gridlife.downscale(MONTH, longitude=150), "with the sun down. Check the time zone"),
        (lambda: gridlife.downscale(MONTH, latitude=91), "latitude"),
        (lambda: gridlife.downscale(MONTH[::3]), "every 3 h"),
        (lambda: gridlife.downscale(MONTH[:1]), "two rows or more"),
        (lambda: gridlife.downscale(MONTH[:0]), "no ghi_w_m2"),
        (lambda: gridlife.downscale(MONTH.iloc[[0, 0, 1]]), "more than one row"),
        (lambda: gridlife.downscale(MONTH, parameters=__file__), "not downscaling parameters"),
        (lambda: gridlife.downscale("weather.csv"), "needs a frame"),
        (lambda: gridlife.fit_downscaling(YEAR), "0 minutes of daylight"),
        (lambda: gridlife.fit_downscaling(gridlife.downscale(MONTH)), "synthetic"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        call()


def test_streams_are_splitmix64_and_apart():
    # The generator's published first outputs from the state 1234567.
    assert [uniform(np.uint64(1234567), k) for k in (1, 2)] == [
        (bits >> 11) / 2**53 for bits in (6457827717110365317, 3203168211198807973)
    ]
    draws = np.array([[uniform(np.uint64(stream(5, number)), k) for k in range(2000)] for number in range(4)])
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.08
