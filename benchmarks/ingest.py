"""Ten million CSV rows into Delta, against Spark's own CSV reader.

The file is synthetic: 20 sites of one-minute weather, with one row in a thousand bad. The baseline reads it with a
given schema, drops the bad rows and writes a partitioned Delta table. gridlife does that too, and also finds the
format, hashes the file, stores the rejects, looks for duplicates and surveys each site.
"""

import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from common import finish, race, target

SITES, ROWS_A_SITE = 20, 500_000
QUANTITIES = ("ghi_w_m2", "temp_air_c", "wind_speed_m_s")


def write_synthetic_csv(path):
    random, minutes = np.random.default_rng(0), np.arange(ROWS_A_SITE)
    day = np.sin(2 * np.pi * (minutes / 1440 - 0.25))
    with path.open("wb") as file:
        file.write(f"site_id,time,{','.join(QUANTITIES)}\n".encode())
        for site in range(SITES):
            temp_c = (12 + 8 * day + random.normal(0, 0.2, ROWS_A_SITE)).round(1)
            temp_c[random.random(ROWS_A_SITE) < 0.001] = 500
            columns = [
                pa.repeat(f"site-{site:02}", ROWS_A_SITE),
                pa.array(1_600_000_020 + 60 * minutes, pa.timestamp("s")),
                (np.maximum(day, 0) * random.uniform(300, 1000, ROWS_A_SITE)).round(1),
                temp_c,
                (7 * random.weibull(2, ROWS_A_SITE)).round(1),
            ]
            csv.write_csv(
                pa.table(columns, list("abcde")), file, csv.WriteOptions(include_header=False, quoting_style="none")
            )


def by_spark_csv(path, lake):
    from pyspark.sql import functions as sql

    from gridlife.core.quantities import POSSIBLE_RANGE
    from gridlife_jobs.engines import spark_session
    from gridlife_jobs.study import SparkSettings

    schema = "site_id string, time timestamp, " + ", ".join(f"{name} double" for name in QUANTITIES)
    session = spark_session.session(SparkSettings(driver_memory="4g"))
    rows = session.read.csv(str(path), schema, header=True, timestampFormat="yyyy-MM-dd HH:mm:ss")
    is_good = sql.col("time").isNotNull() & sql.col("site_id").isNotNull()
    for name in QUANTITIES:
        is_good &= sql.col(name).isNull() | sql.col(name).between(*POSSIBLE_RANGE[name])
    rows.where(is_good).write.format("delta").partitionBy("site_id").save(str(lake / "weather"))
    return lake


def by_gridlife(path, lake):
    from gridlife.readers.options import WeatherOptions
    from gridlife_jobs.ingest.weather import ingest_weather
    from gridlife_jobs.sources.request import Request
    from gridlife_jobs.study import Study

    ingest_weather(Study(lake=str(lake)), Request("weather", [path], WeatherOptions()))
    return lake


def in_new_process(way, path, lake):
    subprocess.run([sys.executable, __file__, way, path, lake], check=True, capture_output=True)
    return lake


def digest(lake):
    from deltalake import DeltaTable

    rows = pa.table(DeltaTable(lake / "weather").scan(["time", *QUANTITIES]))
    minutes = pc.divide(rows["time"].cast(pa.int64()), 60_000_000)
    return [len(rows), pc.sum(minutes).as_py(), *(pc.sum(rows[name]).as_py() for name in QUANTITIES)]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        path, lakes = Path(scratch) / "synthetic.csv", (Path(scratch) / f"lake-{k}" for k in count())
        write_synthetic_csv(path)
        print(f"{SITES * ROWS_A_SITE:,} rows, {path.stat().st_size / 1e6:.0f} MB")
        cold, _ = race({way: lambda way=way: in_new_process(way, path, next(lakes)) for way in WAYS}, rounds=2)
        warm, made = race({way: lambda way=way: WAYS[way](path, next(lakes)) for way in WAYS}, rounds=3)
        np.testing.assert_allclose(digest(made["gridlife"]), digest(made["spark-csv"]), rtol=1e-11)
    for way in WAYS:
        print(f"{way:10} {warm[way]:5.1f} s in a running session, {cold[way]:5.1f} s as a new process")
    print(f"As new processes, Spark's start included: {cold['spark-csv'] / cold['gridlife']:.2f} times")
    target("gridlife over Spark's CSV reader", warm["spark-csv"] / warm["gridlife"], at_least=2)
    finish()


WAYS = {"spark-csv": by_spark_csv, "gridlife": by_gridlife}

if __name__ == "__main__":
    WAYS[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3])) if len(sys.argv) > 1 else main()
