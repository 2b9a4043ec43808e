"""What makes a record stand for a converter's year: its seasons, its clock, its wind's height and its load."""

import calendar

import pandas as pd
import pytest

import gridlife
import synthetic

YEAR, DESIGN = synthetic.years(1), "pv-boost-6kw"


@pytest.fixture(scope="module")
def dallas(real_weather):
    return gridlife.read_weather(next(real_weather.glob("nsrdb_dallas_tx/*2015*")))


def b10(weather, design=DESIGN, **keywords):
    return gridlife.assess_converter(weather, design, **keywords).b10_years


def months(weather, *numbers):
    return weather[weather["time"].dt.month.isin(numbers)]


@pytest.mark.parametrize(
    ("kept", "lacking"),
    [((1, 2, 3), "Apr, May, .*, Dec"), ((6, 7, 8), "Jan, .*, May, Sep"), (range(2, 12), "Jan, Dec")],
)
def test_a_record_that_lacks_a_season_is_refused(kept, lacking):
    with pytest.raises(gridlife.InputError, match=f"under 10 days of {lacking}"):
        b10(months(YEAR, *kept))
    assert "missing_seasons" in gridlife.assess_converter(months(YEAR, *kept), DESIGN, as_recorded=True).warnings


def test_weather_fills_the_seasons_that_a_meter_lacks():
    power_kw = gridlife.assess_converter(YEAR, DESIGN, keep_trace=True).trace["power_kw"]
    metered = YEAR.assign(power_kw=power_kw.where(YEAR["time"].dt.month <= 3))
    assert b10(metered) == pytest.approx(b10(YEAR), rel=0.1)
    with pytest.raises(gridlife.InputError, match="under 10 days of Apr"):
        b10(metered, loading="measured")


@pytest.mark.parametrize("again", [(1, 2, 3), (6, 7, 8), (10, 11, 12)])
def test_a_season_that_comes_twice_counts_once(dtu_2016, again):
    twice = months(dtu_2016, *again)
    longer = pd.concat([dtu_2016, twice.assign(time=twice["time"] + pd.DateOffset(years=4))])
    life, true = (gridlife.assess_converter(weather, DESIGN) for weather in (longer, dtu_2016))
    assert life.b10_years == pytest.approx(true.b10_years, rel=0.01)
    assert life.b10_low_years == pytest.approx(true.b10_low_years, rel=0.05)
    assert life._outcome.load_factor == pytest.approx(true._outcome.load_factor, rel=0.01)
    assert b10(longer, as_recorded=True) != pytest.approx(true.b10_years, rel=0.1)


@pytest.mark.parametrize("month", [1, 4, 7, 10])
def test_the_months_beside_a_missing_one_stand_for_it(dallas, month):
    life = gridlife.assess_converter(dallas[dallas["time"].dt.month != month], DESIGN)
    assert life.b10_years == pytest.approx(b10(dallas), rel=0.1)
    assert calendar.month_abbr[month] in life.warnings["missing_seasons"]


def test_a_tilted_array_is_refused_local_times_that_pass_for_utc(dallas):
    local = dallas.assign(time=dallas["time"].dt.tz_convert("Etc/GMT+6").dt.tz_localize(None))
    with pytest.raises(gridlife.InputError, match=r"noon (5\.9|6\.0) hours before the sun's"):
        b10(local, overrides={"tilt_deg": 30})
    assert b10(local) == pytest.approx(b10(dallas), rel=0.05)


def test_wind_near_the_ground_drives_no_large_turbine(dallas):
    with pytest.raises(gridlife.InputError, match="measured at 2 m"):
        b10(dallas, "dfig-2mw")
    assert b10(YEAR, "dfig-2mw", wind_height_m=6, overrides={"hub_height_m": 18}) > 0

    metered = YEAR.assign(power_kw=(YEAR["wind_speed_m_s"] ** 3).clip(upper=2000).where(YEAR["time"].dt.month <= 9))
    assert b10(metered, "dfig-2mw") > 0
    with pytest.raises(gridlife.InputError, match="under 10 days of Oct"):
        b10(metered, "dfig-2mw", wind_height_m=2)


@pytest.mark.parametrize(
    ("peak_kw", "cause"), [(50, "often reaches"), (1, "reaches only"), (-6, "mean load is only"), (6, None)]
)
def test_measured_power_must_fit_the_rating(peak_kw, cause):
    metered = YEAR.assign(power_kw=peak_kw * YEAR["ghi_w_m2"] / 1000)
    if cause:
        with pytest.raises(gridlife.InputError, match=f"{cause}.*size_kw"):
            b10(metered)
    else:
        metered.loc[4004, "power_kw"] = 500
        assert "unlikely_load" in gridlife.assess_converter(metered, DESIGN).warnings
