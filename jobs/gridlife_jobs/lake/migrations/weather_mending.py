"""Mends the sites whose rows of weather were doubled, from what the lake itself holds."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.coverage import ALL_TIME
from gridlife.core.phrases import counted
from gridlife.core.quantities import QUANTITIES
from gridlife.readers.weather.merging import unmerge_rows
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.ingest.sites import describe_site
from gridlife_jobs.ingest.tables import REJECTS, SITES, SOURCE_FILES, WEATHER
from gridlife_jobs.ingest.weather_files import standing_of
from gridlife_jobs.ingest.weather_merge import MergeTask, merge
from gridlife_jobs.lake.data_files import DataFile, as_microseconds, check_all_read, write_data_file, write_data_files
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.doubled_sites import DoubledSite, doubled_sites
from gridlife_jobs.lake.weather_windows import read_window, window_edges

Record = dict[str, Any]
_REASON = "an earlier release stored old and corrected values, which cannot be told apart"


def mend_weather(lake: Lake) -> None:
    """A value that cannot be told from its correction goes to `rejects`, and its file is marked as incomplete."""
    doubled = doubled_sites(lake)
    if not doubled:
        return
    records = lake.read(SOURCE_FILES).to_pylist()
    sites = [row for row in lake.read(SITES).to_pylist() if row["site_id"] not in doubled]
    removed, added, rejects = list[DataFile](), list[DataFile](), list[Record]()
    for site, damage in sorted(doubled.items()):
        own = [record for record in records if record["site_id"] == site]
        before = lake.files(WEATHER, site)
        set_aside = list[Record]()
        after = _mended_files(before, damage, own, lake.run_folder(WEATHER), set_aside)
        removed += set(before) - set(after)
        added += set(after) - set(before)
        rejects += set_aside
        sites += [describe_site((site, after, own))] if after and own else []
        for record in own:
            record["complete"] &= record["source_id"] not in damage.disputed_sources
        rows_before, rows_after = (sum(file.rows for file in files) for files in (before, after))
        message = (
            f"An earlier release had doubled rows of the site {site!r}. "
            f"It had {rows_before:,} rows, and now has {rows_after:,}."
        )
        if set_aside:
            message += f" The table rejects has {counted(len(set_aside), 'row')} that only the site's files can settle."
        warn("lake_mended", f"{message} Run the jobs that use its weather again.", table=WEATHER.name)
    lake.swap_files(WEATHER, added, removed)
    lake.replace(SITES, sites)
    lake.replace(SOURCE_FILES, records)
    if rejects:
        rows = pa.Table.from_pylist(rejects, REJECTS.schema)
        lake.swap_files(REJECTS, write_data_files(lake.run_folder(REJECTS), REJECTS, [rows]), [])


def _mended_files(
    files: Sequence[DataFile], damage: DoubledSite, records: Sequence[Record], folder: Path, set_aside: list[Record]
) -> list[DataFile]:
    files = [file for file in files if file not in damage.stale_files]
    if not files or damage == DoubledSite(damage.stale_files):
        return files
    disputed = [record for record in records if record["source_id"] in damage.disputed_sources]
    settled = [(file, 0) for record in disputed for file in _undisputed(files, record, folder, set_aside)]
    replaced = dict.fromkeys(damage.stale_sources | damage.disputed_sources, ALL_TIME)
    standings = {record["source_id"]: standing_of(record) for record in records}
    site = files[0].partition or ""
    results = [
        merge(MergeTask(site, *edges, files, settled, replaced, standings, folder)) for edges in window_edges(files)
    ]
    check_all_read([*files, *(file for file, _ in settled)], sum(merged.rows_read for merged in results))
    return [file for merged in results for file in merged.files]


def _undisputed(files: Sequence[DataFile], record: Record, folder: Path, set_aside: list[Record]) -> list[DataFile]:
    """One source's rows that lie in its file's span and have one value. The others are added to `set_aside`."""
    written = []
    first_us, last_us = as_microseconds(record["first_time"]), as_microseconds(record["last_time"])
    origin = {name: record[name] for name in ("source_file", "source_id")} | {"target_table": WEATHER.name}
    for edges in window_edges(files):
        stored = read_window(files, ["time", *QUANTITIES, "source_id", "merged_from"], *edges)
        if stored is None:
            continue
        rows = unmerge_rows(stored.append_column("line", pa.repeat(0, len(stored))))
        rows = rows.filter(pc.equal(rows["source_id"], record["source_id"]))
        rows = rows.group_by(rows.column_names).aggregate([]).sort_by("time")
        time_us = rows["time"].cast(pa.int64()).to_numpy()
        is_single = np.searchsorted(time_us, time_us, "right") - np.searchsorted(time_us, time_us) == 1
        is_sound = is_single & (time_us >= first_us) & (time_us <= last_us)
        for row in rows.filter(~is_sound).select(["time", *QUANTITIES]).to_pylist():
            text = json.dumps({"site_id": record["site_id"], **row}, default=str)
            set_aside.append(origin | {"line": 0, "reason": _REASON, "row": text})
        if is_sound.any():
            written.append(write_data_file(folder, WEATHER, rows.filter(is_sound), record["site_id"]))
    return written
