"""Fits to measured temperatures, and the search for converters that run hot."""

import numpy as np
import pandas as pd
import pytest

import gridlife
import synthetic
from gridlife.calibration.drift import against_their_like, drift_of
from gridlife.calibration.fitting import samples_of
from gridlife.calibration.synthetic import synthetic_telemetry
from gridlife.calibration.temperatures import Telemetry

DESIGN = "pv-inverter-6kw"
WEATHER = synthetic.years(1, "10min")


@pytest.fixture(scope="module")
def madrid(real_telemetry):
    raw = pd.read_csv(real_telemetry / "madrid_five_inverters.csv.gz")
    shared = pd.DataFrame({"time": pd.to_datetime(raw["timestamp"], utc=True), "temp_air_c": raw["T_U0"]})
    return [shared.assign(power_kw=raw[f"P_AC_{k}"] / 1000, temp_converter_c=raw[f"T_WR_{k}"]) for k in "12569"]


def drift(telemetry, size_kw):
    columns = (telemetry[name].to_numpy() for name in ("power_kw", "temp_air_c", "temp_converter_c"))
    return drift_of(samples_of(Telemetry(pd.DatetimeIndex(telemetry["time"]).asi8 / 1e9, *columns), size_kw))


def test_madrid_fitted_on_2019_predicts_2021(madrid):
    for telemetry in madrid:
        past, later = (telemetry[telemetry["time"].dt.year == year] for year in (2019, 2021))
        fit = gridlife.fit_thermal(past, DESIGN, size_kw=1.1, sensor="cabinet")
        off_k = fit.predict(later.drop(columns="temp_converter_c")) - later["temp_converter_c"]
        assert fit.wins
        assert np.sqrt((off_k[(later["power_kw"] > 0.022) & (later["temp_converter_c"] != 0)] ** 2).mean()) < 3.1


def test_a_rise_that_is_planted_in_madrids_records_is_found(madrid):
    alarms = {1.0: [], 1.3: []}
    for telemetry in madrid:
        for end in pd.date_range("2021-01-01", "2021-12-01", freq="2MS", tz="UTC"):
            seen = telemetry[telemetry["time"] < end]
            is_late = (seen["time"] > end - pd.Timedelta(days=40)) & (seen["temp_converter_c"] != 0)
            rise_k = (seen["temp_converter_c"] - seen["temp_air_c"]) * is_late
            for factor, found in alarms.items():
                found.append(
                    drift(seen.assign(temp_converter_c=seen["temp_converter_c"] + (factor - 1) * rise_k), 1.1).is_hot
                )
    assert np.mean(alarms[1.0]) <= 0.05
    assert np.mean(alarms[1.3]) >= 0.9


def test_of_a_synthetic_fleet_those_that_always_ran_hot_stand_out():
    cooling = np.random.default_rng(0).normal(1, 0.04, 40) * np.where(np.arange(40) < 4, 1.3, 1)
    drifts = [drift(synthetic_telemetry(WEATHER[:30_000], 6, k, factor), 6) for k, factor in enumerate(cooling)]
    is_hot = against_their_like(drifts)[1]
    assert is_hot[:4].all()
    assert is_hot[4:].sum() + sum(each.is_hot for each in drifts) <= 1


def test_a_known_lag_is_recovered_at_uneven_steps():
    telemetry = synthetic_telemetry(WEATHER, 6, 0).sample(frac=0.97, random_state=0).sort_values("time")
    settled_k, rise_k = 25 * (telemetry["power_kw"].to_numpy() / 6) ** 2, [0.0]
    for target_k, step_s in zip(settled_k[1:], telemetry["time"].diff().dt.total_seconds()[1:], strict=True):
        rise_k.append(target_k + (rise_k[-1] - target_k) * np.exp(-step_s / 1800))
    telemetry["temp_converter_c"] = telemetry["temp_air_c"] + rise_k
    fit = gridlife.fit_thermal(telemetry, DESIGN, sensor="heat_sink")
    shuffled = telemetry.sample(frac=1, random_state=1)
    assert (fit.predict(shuffled) - shuffled["temp_converter_c"]).abs().max() < 0.1


@pytest.mark.parametrize(
    ("sensor", "part", "value"), [("heat_sink", "boost_igbt", "heat_sinks"), ("cabinet", "dc_link", "cabinet_rise_k")]
)
def test_a_life_follows_the_fitted_temperature(sensor, part, value):
    cool, hot = (synthetic_telemetry(WEATHER, 6, 0, factor) for factor in (1.0, 1.5))
    fits = [gridlife.fit_thermal(each, DESIGN, sensor=sensor) for each in (cool, hot)]
    lives = [gridlife.assess_converter(cool, DESIGN, overrides=fit.overrides, keep_trace=True) for fit in fits]
    moved_k = lives[1].trace[f"{part}_c"] - lives[0].trace[f"{part}_c"]
    np.testing.assert_allclose(moved_k, fits[1].predict(cool) - fits[0].predict(cool), atol=0.05)
    assert lives[1].damage_per_year[part] > 1.2 * lives[0].damage_per_year[part]
    assert value in lives[0].measured_values
    assert not any(path.startswith(value) for path in lives[0].assumed_values)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.drop(columns="temp_air_c"), "no temp_air_c"),
        (lambda rows: rows[:100], "A fit needs"),
        (lambda rows: rows.assign(temp_converter_c=40.0), "sensor does not work"),
        (lambda rows: rows.assign(power_kw=10 * rows["power_kw"]), "size_kw"),
    ],
)
def test_telemetry_that_cannot_be_fitted_names_the_cause(change, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        gridlife.fit_thermal(change(synthetic_telemetry(WEATHER, 6, 0)), DESIGN, sensor="cabinet")
