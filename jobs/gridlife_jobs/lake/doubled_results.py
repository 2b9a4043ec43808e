"""Finds the results that release 0.1 left beside a study's latest, since it could not remove a file of that name."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow.compute as pc

from gridlife.core.errors import InputError
from gridlife_jobs.lake.data_files import DataFile, read_batches
from gridlife_jobs.lake.ownership import RUN_ID
from gridlife_jobs.lake.schema import Table

if TYPE_CHECKING:  # workers need no Delta library
    from gridlife_jobs.lake.lake import Lake


def needs_encoding(file: DataFile) -> bool:
    return bool(re.search(r"[^\w./=~-]", file.log_path or "", re.ASCII))


def stale_runs(lake: "Lake", table: Table, study: str) -> set[str]:
    """The earlier runs whose results stayed beside the study's latest."""
    files = lake.aside().files(table, study)
    if not any(map(needs_encoding, files)):
        return set()
    stored_ids = {
        run_id for file in files for rows in read_batches(file, table) for run_id in pc.unique(rows["run_id"])
    }
    run_ids = sorted(run_id.as_py() for run_id in stored_ids if re.fullmatch(RUN_ID, run_id.as_py() or ""))
    return set(run_ids[:-1])


def check_results_single(lake: "Lake", tables: Sequence[Table], study: str) -> None:
    for table in tables:
        if stale_runs(lake, table, study):
            raise InputError(
                f"An earlier release left two runs' results for the study {study!r} in {table.name}. "
                "Run `gridlife upkeep`, which removes the older."
            )
