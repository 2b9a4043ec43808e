"""Removes the results that the first release left beside a study's latest, when it could not remove their file."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from gridlife_jobs.common.alerts import warn
from gridlife_jobs.lake.data_files import DataFile, read_batches, write_data_file
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import RUN_ID
from gridlife_jobs.lake.schema import Table


def needs_encoding(file: DataFile) -> bool:
    """Return whether a file's path has characters that the first release encoded wrongly on removing it."""
    return bool(re.search(r"[^\w./=~-]", file.log_path or "", re.ASCII))


def stale_runs(lake: Lake, table: Table, study: str) -> set[str]:
    """Return the ids of the earlier runs whose results stayed beside the study's latest."""
    files = lake.untracked().files(table, study)
    if not any(map(needs_encoding, files)):
        return set()
    stored_ids = set()
    for file in files:
        for rows in read_batches(file, table):
            stored_ids.update(pc.unique(rows["run_id"]).to_pylist())
    # An id starts with the run's time, so the latest sorts last.
    run_ids = sorted(run_id for run_id in stored_ids if run_id and re.fullmatch(RUN_ID, run_id))
    return set(run_ids[:-1])


def drop_stale_results(lake: Lake, table: Table) -> None:
    """Leave each study only its latest run's rows in a table."""
    studies = {file.partition for file in lake.files(table) if file.partition}
    for study in sorted(studies):
        stale_ids = stale_runs(lake, table, study)
        if not stale_ids:
            continue
        files = lake.files(table, study)
        added = []
        for rows in lake.scan(table, study):
            staying = rows.filter(pc.invert(pc.is_in(rows["run_id"], pa.array(stale_ids))))
            if len(staying):
                added.append(write_data_file(lake.run_folder(table), table, staying, study))
        lake.swap_files(table, added, files)
        message = f"Removed leftover results of an earlier run from {table.name}, for the study {study!r}."
        warn("lake_mended", message, table=table.name)
