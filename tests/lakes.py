"""Reads a test's lake with delta-rs's own engine, as a user's tools would, and writes its input files."""

import os
from pathlib import Path

import pandas as pd
import pyarrow as pa
from deltalake import DeltaTable, write_deltalake

WEATHER = ["time", "ghi_w_m2", "temp_air_c", "wind_speed_m_s"]
#: The quickest command that writes to a lake. It starts no engine.
EXACT = ("adequacy", "--grid", "rts79", "--network", "none")


def opened(name, lake="lake", version=None):
    is_plain = os.environ.get("AWS_ENDPOINT_URL", "").startswith("http:")
    options = {"allow_http": "true"} if is_plain and "://" in str(lake) else None
    return DeltaTable(f"{lake}/{name}", version, options)


def append(name, rows, lake="lake"):
    """As another tool would. The columns that `rows` lacks are null."""
    stored = opened(name, lake)
    records = pd.DataFrame(rows).to_dict("records")
    write_deltalake(stored, pa.Table.from_pylist(records, pa.schema(stored.schema().to_arrow())), mode="append")


def table(name, *order, lake="lake", version=None):
    rows = pa.table(opened(name, lake, version).scan()).to_pandas()
    return rows.sort_values(list(order), ignore_index=True) if order else rows


def stored(site="s", lake="lake"):
    rows = table("weather", "time", lake=lake)
    return rows[rows["site_id"] == site][WEATHER].astype({"time": "datetime64[ns, UTC]"}).reset_index(drop=True)


def versions():
    return {
        log.parent.name: DeltaTable(log.parent).version()
        for log in Path("lake").glob("*/_delta_log")
        if log.parent.name != "runs"
    }


def save(name, frame):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(name, index=False)
    return name


def assert_stored(expected, site="s", lake="lake"):
    pd.testing.assert_frame_equal(
        stored(site, lake), expected.reindex(columns=WEATHER).sort_values("time", ignore_index=True)
    )
