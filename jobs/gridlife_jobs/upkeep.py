"""`upkeep`: joins small files, and deletes those that no recent run needs."""

import datetime as dt
from collections import defaultdict
from contextlib import ExitStack
from typing import NamedTuple

from gridlife_jobs.console import progress
from gridlife_jobs.runtime import delta
from gridlife_jobs.runtime.converter_tables import WEATHER
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.outage_tables import OUTAGE_ROWS
from gridlife_jobs.runtime.runs import read_runs, recorded_run, recover
from gridlife_jobs.runtime.schema import Table
from gridlife_jobs.runtime.tables import REJECTS, RUNS, TABLES
from gridlife_jobs.study import Study

#: Every other table is written anew by each run.
_GROWING = (WEATHER, OUTAGE_ROWS, REJECTS, RUNS)


class Tended(NamedTuple):
    table: str
    files_before: int
    files_after: int
    files_deleted: int


def run_upkeep(study: Study, dry_run: bool) -> list[Tended]:
    """Holds every job's lock, so no file that a running job needs can go."""
    lake, keep_days = Lake(study.lake), study.upkeep.keep_days
    lake.require(RUNS)
    with ExitStack() as stack:
        if not dry_run:
            stack.enter_context(recorded_run(lake, study, "upkeep", {}, None, {}))
            for writer in sorted({table.writer for table in TABLES.values()} - {RUNS.writer}):
                stack.enter_context(lake.writing(writer))
                recover(lake, writer)
            stack.enter_context(lake.writing(RUNS.writer, wait_s=90))
        since, needed = dt.datetime.now(dt.UTC) - dt.timedelta(days=keep_days), defaultdict[str, set[int]](set)
        for run in (run for run in read_runs(lake) if run["started"] >= since and run["status"] == "succeeded"):
            for name, version in (*run["tables_read"].items(), *run["tables_written"].items()):
                needed[name].add(version)
        tables, tended = [table for table in TABLES.values() if lake.has(table)], list[Tended]()
        with progress("Compacting and vacuuming", len(tables)) as show:
            for table in tables:
                tended.append(_tend(lake, table, keep_days, needed[table.name], dry_run))
                show(len(tended))
        return tended


def _tend(lake: Lake, table: Table, keep_days: int, needed: set[int], dry_run: bool) -> Tended:
    folder, before = lake.folder(table), len(lake.aside().files(table))
    if not dry_run:
        lake.check_lock(table.writer)
        delta.keep_log(folder, keep_days)
    joined = delta.compact(folder) if table in _GROWING and not dry_run else 0
    return Tended(table.name, before, before - joined, delta.vacuum(folder, keep_days, needed, dry_run))
