"""The default correction of coarse sun, against measured minutes."""

import numpy as np
import pandas as pd
import pytest

import gridlife
import synthetic
from gridlife.catalog.loader import load_catalog
from gridlife.converters.profile import mission_profile
from gridlife.converters.profile.mission_profile import MissionProfile, Site, Window
from gridlife.converters.settings import Choices
from gridlife.converters.simulation import simulate
from gridlife.downscaling.cloud_factors import CloudFactors
from gridlife.downscaling.clouds import load_clouds
from gridlife.downscaling.correction import CoarseSun
from records import trained

DTU = {"latitude": 55.79064, "longitude": 12.52505}
CENTRAL, YEAR = "pv-inverter-500kw", synthetic.years(1)


def averaged(weather, minutes):
    coarse = weather.resample(f"{minutes}min", on="time").mean().reset_index()
    return coarse.assign(time=coarse["time"] + pd.Timedelta(minutes=(minutes - 1) / 2))


def b10(weather, **keywords):
    return gridlife.assess_converter(weather, CENTRAL, **keywords).b10_years


@pytest.mark.parametrize("minutes", [5, 30, 60])
@pytest.mark.parametrize("overrides", [{}, {"tilt_deg": 35}, {"array_kw": 800, "heat_sink_factor": 1.2}])
def test_averages_give_the_life_of_the_measured_minutes(dtu_2016, minutes, overrides):
    true, coarse = b10(dtu_2016, overrides=overrides, **DTU), averaged(dtu_2016, minutes)
    life = gridlife.assess_converter(coarse, CENTRAL, overrides=overrides, **DTU)
    assert life.b10_years == pytest.approx(true, rel=0.2)
    assert life.b10_low_years < true < life.b10_high_years
    assert ("downscaled" in life.warnings, "coarse_step" in life.warnings) == (True, False)
    assert b10(coarse, overrides=overrides, as_recorded=True, **DTU) > 1.1 * true


@pytest.mark.parametrize("column", ["ghi_w_m2", "poa_w_m2", "power_kw"])
def test_any_solar_record_is_corrected_with_no_place_and_in_any_zone(dtu_2016, column):
    trace = gridlife.assess_converter(dtu_2016, CENTRAL, keep_trace=True).trace
    fine = trace.assign(poa_w_m2=trace["ghi_w_m2"])[["time", "temp_air_c", column]]
    coarse = averaged(fine, 15)
    assert b10(coarse.assign(time=coarse["time"] + pd.Timedelta(hours=9))) == pytest.approx(b10(fine), rel=0.2)


def test_only_the_coarse_part_of_a_record_is_corrected(dtu_2016):
    is_late = dtu_2016["time"].dt.month > 6
    mixed = pd.concat([dtu_2016[~is_late], averaged(dtu_2016[is_late], 30)])
    assert b10(mixed) == pytest.approx(b10(dtu_2016), rel=0.1)
    assert b10(dtu_2016) == b10(dtu_2016, as_recorded=True)


def test_the_correction_reaches_every_figure():
    life, plain = (gridlife.assess_converter(YEAR, CENTRAL, as_recorded=each) for each in (False, True))
    parts, years = life.parts.set_index("part"), life.damage_by_year.set_index("part")
    np.testing.assert_allclose(years["damage"] / years["covered_years"], parts["damage_per_year"])
    histogram = life.cycles.groupby("part", sort=False)["damage_per_year"].sum()
    np.testing.assert_allclose(histogram, parts["load_cycle_damage_per_year"][histogram.index])
    np.testing.assert_array_equal(life.cycles["cycles_per_year"], plain.cycles["cycles_per_year"])
    assert life.unreliability([life.b10_years]) == pytest.approx(0.1)
    assert life.b10_years < 0.8 * plain.b10_years
    fine = gridlife.assess_converter(gridlife.downscale(YEAR), CENTRAL)
    np.testing.assert_allclose(
        [life.b10_low_years, life.b10_high_years], [fine.b10_low_years, fine.b10_high_years], 0.15
    )


def test_a_converters_life_does_not_depend_on_its_company_or_on_chunks(monkeypatch):
    def lives(fleet):
        ticks = YEAR["time"].astype("int64").to_numpy()
        window = Window(ticks, YEAR["ghi_w_m2"].to_numpy(), YEAR["temp_air_c"].to_numpy(), 0, len(ticks))
        passes = [(MissionProfile("ghi_w_m2", ticks[0], ticks[-1], 10**9), [window])]
        entries = [load_catalog()[CENTRAL].overridden(overrides) for overrides in fleet]
        outcomes = simulate(entries, Site(45, 0), passes, Choices(), CoarseSun(Choices(), load_clouds(None)))
        return [outcome.b10_years for outcome in outcomes]

    fleet = [{}, {"tilt_deg": 33}, {"tilt_deg": 20, "azimuth_deg": 150}, {"size_kw": 730}, {"heat_sink_factor": 1.1}]
    alone = [lives([overrides])[0] for overrides in fleet]
    monkeypatch.setattr(mission_profile, "CHUNK_SAMPLES", 16 * 300)
    np.testing.assert_allclose(lives(fleet[::-1])[::-1], alone, rtol=1e-9)

    passes, simulated = [], CloudFactors._simulated
    monkeypatch.setattr(CloudFactors, "_simulated", lambda *given: passes.append(1) or simulated(*given))
    lives([{"size_kw": 100 + 7 * k, "heat_sink_factor": 1 + k / 500} for k in range(50)])
    assert len(passes) == 2


def test_sun_that_is_too_coarse_to_correct_is_refused():
    with pytest.raises(gridlife.InputError, match="3 h apart"):
        b10(YEAR[::3])


def test_a_forecast_is_corrected_as_a_life_is():
    weather = synthetic.years(3)
    training = trained(weather, "pv-boost-6kw", clouds=load_clouds(None))
    life = gridlife.assess_converter(weather, "pv-boost-6kw")
    assert training.history.damage.mean() == pytest.approx(life.damage_per_year["boost_igbt"], rel=0.15)
    assert training.model("last-year").card.basis.notes[0].code == "damage_corrected"
