"""Calibrating 1,000 converters, against ingesting their telemetry. Both are whole commands.

The telemetry is synthetic: a year of five-minute samples, in a CSV file for each of 20 plants. One converter in twenty
gains 30 % of thermal resistance from September on.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import gridlife
import gridlife_jobs
from common import command, finish, real_files, target
from gridlife.calibration.synthetic import synthetic_telemetry

PLANTS, A_PLANT, DESIGN = 20, 50, "pv-string-50kw"


def telemetry(weather, k):
    is_clogged = (weather["time"].dt.month > 8) & (k % 20 == 0)
    return synthetic_telemetry(weather, 50, k, np.random.default_rng(k).normal(1, 0.04) * (1 + 0.3 * is_clogged))


def main():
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
    finish()


if __name__ == "__main__":
    main()
