"""Calibrating 1,000 converters, against ingesting their telemetry. Both are whole commands.

The telemetry is synthetic: a year of five-minute samples, in a CSV file for each of 20 plants. One converter in twenty
gains 30 % of thermal resistance from September on.

`--accuracy` scores the fits and the alarms on real inverters instead.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import gridlife
import gridlife_jobs
from common import command, finish, real_files, target
from gridlife.calibration.drift import drift_of
from gridlife.calibration.fitting import samples_of
from gridlife.calibration.synthetic import synthetic_telemetry
from gridlife.calibration.temperatures import Telemetry

PLANTS, A_PLANT, DESIGN = 20, 50, "pv-string-50kw"
MADRID_KW = 1.1


def telemetry(weather, k):
    is_clogged = (weather["time"].dt.month > 8) & (k % 20 == 0)
    return synthetic_telemetry(weather, 50, k, np.random.default_rng(k).normal(1, 0.04) * (1 + 0.3 * is_clogged))


def speed():
    minutes = pd.concat(map(gridlife.read_weather, real_files("weather/dtu_lyngby_1min/dtu_2016_*")))
    weather = minutes.set_index("time").resample("5min").mean().interpolate().round(1).reset_index()
    with tempfile.TemporaryDirectory() as scratch:
        folder, lake = Path(scratch) / "synthetic", ("--lake", Path(scratch) / "lake")
        folder.mkdir()
        for plant in range(PLANTS):
            ids = range(plant * A_PLANT, (plant + 1) * A_PLANT)
            rows = pd.concat(telemetry(weather, k).assign(inverter=f"inv-{k}") for k in ids)
            rows["time"] = rows["time"].dt.tz_localize(None).astype("datetime64[s]")
            csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), folder / f"plant-{plant}.csv")
        fleet = [(f"inv-{k}", f"plant-{k // A_PLANT}", DESIGN) for k in range(PLANTS * A_PLANT)]
        pd.DataFrame(fleet, columns=["converter_id", "site_id", "design"]).to_csv(f"{scratch}/fleet.csv", index=False)
        ingest_s, _ = command("ingest", "weather", folder, "--site-from", "file", *lake)
        command("ingest", "converters", f"{scratch}/fleet.csv", *lake)
        seconds, peak_gb = command("calibrate", "--sensor", "heat_sink", *lake)
        fits = gridlife_jobs.read_table("thermal_fits", lake[1]).set_index("converter_id")
    expected = gridlife.fit_thermal(telemetry(weather, 1), DESIGN, sensor="heat_sink")
    np.testing.assert_allclose(fits.loc["inv-1", "rmse_k"], expected.rmse_k, rtol=1e-3)
    is_hot, is_clogged = fits["hotter_than_past"] | fits["hotter_than_like"], fits.index.str[4:].astype(int) % 20 == 0
    print(f"{len(fits) * len(weather):,} rows. Ingest took {ingest_s:.0f} s, and calibrate {seconds:.0f} s.")
    print(f"Found {is_hot[is_clogged].sum()} of {is_clogged.sum()} clogged converters.")
    target("false alarms, %", 100 * is_hot[~is_clogged].mean(), at_most=5)
    target("calibrate over ingest", seconds / ingest_s, at_most=1)
    target("GB a worker", peak_gb["worker"], at_most=1.5)


def madrid():
    raw = pd.read_csv(*real_files("telemetry/madrid_five_inverters.csv.gz"))
    shared = pd.DataFrame({"time": pd.to_datetime(raw["timestamp"], utc=True), "temp_air_c": raw["T_U0"]})
    return [shared.assign(power_kw=raw[f"P_AC_{k}"] / 1000, temp_converter_c=raw[f"T_WR_{k}"]) for k in "12569"]


def fit_errors(madrid_records):
    def fitted(rows):
        return gridlife.fit_thermal(rows, "pv-inverter-6kw", size_kw=MADRID_KW, sensor="cabinet")

    for rows in madrid_records:
        past, later = (rows[rows["time"].dt.year == year] for year in (2019, 2021))
        off_k = fitted(past).predict(later.drop(columns="temp_converter_c")) - later["temp_converter_c"]
        off_k = off_k[(later["power_kw"] > 0.02 * MADRID_KW) & (later["temp_converter_c"] != 0)]
        print(f"Madrid: {np.sqrt((off_k**2).mean()):.1f} K in 2021; the design {fitted(rows).design_rmse_k:.1f} K")
    for inverter in "12":
        rows = gridlife.read_weather(*real_files("telemetry/aarhus_*"), where={"converter_id": inverter})
        print("Aarhus:", gridlife.fit_thermal(rows, DESIGN, size_kw=42, sensor="cabinet"))


def runs_hot(rows, factor):
    """With the rise over the air multiplied in the last 40 days."""
    time_s = pd.DatetimeIndex(rows["time"]).asi8 / 1e9
    power_kw, air_c, sensor_c = (rows[name].to_numpy() for name in ("power_kw", "temp_air_c", "temp_converter_c"))
    is_late = (time_s > time_s[-1] - 40 * 86_400) & (sensor_c != 0)
    sensor_c = np.where(is_late, air_c + factor * (sensor_c - air_c), sensor_c)
    return drift_of(samples_of(Telemetry(time_s, power_kw, air_c, sensor_c), MADRID_KW)).is_hot


def alarms(madrid_records):
    """On every run of whole months from 2019 to 2021, of each length."""
    firsts = pd.date_range("2019", "2022", freq="MS", tz="UTC")
    for months in (3, 6, 12, 24):
        spans = list(zip(firsts, firsts[months:], strict=False))
        windows = [rows[rows["time"].between(*span, "left")] for rows in madrid_records for span in spans]
        false, found = (sum(runs_hot(rows, factor) for rows in windows) for factor in (1.0, 1.3))
        print(f"{months} months: {len(windows)} windows, {false} false alarms, {found} planted rises found")


if __name__ == "__main__":
    if "--accuracy" in sys.argv:
        fit_errors(records := madrid())
        alarms(records)
    else:
        speed()
    finish()
