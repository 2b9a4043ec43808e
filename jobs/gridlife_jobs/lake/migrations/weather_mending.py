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
from gridlife_jobs.ingest.weather_files import merge_source_of
from gridlife_jobs.ingest.weather_merge import MergeTask, merge
from gridlife_jobs.lake.data_files import (
    DataFile,
    as_microseconds,
    check_all_read,
    total_rows,
    write_data_file,
    write_data_files,
)
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.doubled_sites import DoubledSite, doubled_sites
from gridlife_jobs.lake.weather_windows import read_window, window_edges

Record = dict[str, Any]
_REASON = "an earlier release stored old and corrected values, which cannot be told apart"


def mend_weather(lake: Lake) -> None:
    """Remove the doubled rows of every site.

    A value that cannot be told from its correction goes to `rejects`, and its file is marked as incomplete.
    """
    doubled = doubled_sites(lake)
    if not doubled:
        return
    records = lake.read(SOURCE_FILES).to_pylist()
    sites = [row for row in lake.read(SITES).to_pylist() if row["site_id"] not in doubled]
    removed: list[DataFile] = []
    added: list[DataFile] = []
    rejects: list[Record] = []
    for site, damage in sorted(doubled.items()):
        own = [record for record in records if record["site_id"] == site]
        before = lake.files(WEATHER, site)
        site_rejects: list[Record] = []
        after = _mended_files(before, damage, own, lake.run_folder(WEATHER), site_rejects)
        removed += set(before) - set(after)
        added += set(after) - set(before)
        rejects += site_rejects
        if after and own:
            sites.append(describe_site(site, after, own))
        for record in own:
            if record["source_id"] in damage.disputed_sources:
                record["complete"] = False
        message = (
            f"An earlier release had doubled rows of the site {site!r}. "
            f"It had {total_rows(before):,} rows, and now has {total_rows(after):,}."
        )
        if site_rejects:
            message += (
                f" The table rejects has {counted(len(site_rejects), 'row')} that only the site's files can settle."
            )
        warn("lake_mended", f"{message} Run the jobs that use its weather again.", table=WEATHER.name)
    lake.swap_files(WEATHER, added, removed)
    lake.replace(SITES, sites)
    lake.replace(SOURCE_FILES, records)
    if rejects:
        rows = pa.Table.from_pylist(rejects, REJECTS.schema)
        lake.swap_files(REJECTS, write_data_files(lake.run_folder(REJECTS), REJECTS, [rows]), [])


def _mended_files(
    files: Sequence[DataFile], damage: DoubledSite, records: Sequence[Record], folder: Path, site_rejects: list[Record]
) -> list[DataFile]:
    """Return the files that one site should have, and add the rows that cannot stay to `site_rejects`."""
    files = [file for file in files if file not in damage.stale_files]
    has_only_stale_files = damage == DoubledSite(damage.stale_files)
    if not files or has_only_stale_files:
        return files
    undisputed: list[DataFile] = []
    for record in records:
        if record["source_id"] in damage.disputed_sources:
            undisputed += _undisputed(files, record, folder, site_rejects)
    replaced = dict.fromkeys(damage.stale_sources | damage.disputed_sources, ALL_TIME)
    sources = {record["source_id"]: merge_source_of(record) for record in records}
    results = []
    for start_us, stop_us in window_edges(files):
        task = MergeTask(
            site=files[0].partition or "",
            start_us=start_us,
            stop_us=stop_us,
            stored=files,
            new=[(file, 0) for file in undisputed],
            replaced=replaced,
            sources=sources,
            folder=folder,
        )
        results.append(merge(task))
    check_all_read([*files, *undisputed], sum(merged.rows_read for merged in results))
    return [file for merged in results for file in merged.files]


def _undisputed(files: Sequence[DataFile], record: Record, folder: Path, site_rejects: list[Record]) -> list[DataFile]:
    """Write a source's rows that lie in its file's span and have one value. Add the others to `site_rejects`."""
    written = []
    first_us = as_microseconds(record["first_time"])
    last_us = as_microseconds(record["last_time"])
    origin = {"source_file": record["source_file"], "source_id": record["source_id"], "target_table": WEATHER.name}
    for edges in window_edges(files):
        stored = read_window(files, ["time", *QUANTITIES, "source_id", "merged_from"], *edges)
        if stored is None:
            continue
        rows = unmerge_rows(stored.append_column("line", pa.repeat(0, len(stored))))
        rows = rows.filter(pc.equal(rows["source_id"], record["source_id"]))
        rows = rows.group_by(rows.column_names).aggregate([]).sort_by("time")
        time_us = rows["time"].cast(pa.int64()).to_numpy()
        rows_at_time = np.searchsorted(time_us, time_us, "right") - np.searchsorted(time_us, time_us, "left")
        is_sound = (rows_at_time == 1) & (time_us >= first_us) & (time_us <= last_us)
        for row in rows.filter(~is_sound).select(["time", *QUANTITIES]).to_pylist():
            text = json.dumps({"site_id": record["site_id"], **row}, default=str)
            site_rejects.append(origin | {"line": 0, "reason": _REASON, "row": text})
        if is_sound.any():
            written.append(write_data_file(folder, WEATHER, rows.filter(is_sound), record["site_id"]))
    return written
