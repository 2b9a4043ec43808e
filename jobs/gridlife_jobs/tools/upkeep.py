"""The command `upkeep` joins small files, and deletes the files and the models that no recent run needs."""

import math
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from gridlife.core.errors import InputError
from gridlife.core.phrases import counted, first_and_more
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.console import progress
from gridlife_jobs.engines.mlflow_upkeep import Pruned, prune_mlflow
from gridlife_jobs.ingest.tables import OUTAGE_ROWS, OUTAGES, REJECTS, SITES, WEATHER
from gridlife_jobs.lake import delta
from gridlife_jobs.lake.commits import Change
from gridlife_jobs.lake.compaction import compacted, small_files
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.reading_again import read_again
from gridlife_jobs.lake.migrations.upgrade import upgrade_lake
from gridlife_jobs.lake.runs import on_tables_of, recorded_run, recover
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import RUNS, TABLES, WRITERS
from gridlife_jobs.lake.vacuum import vacuum
from gridlife_jobs.study import Study

#: Every other table is written anew by each run.
_GROWING = (WEATHER, OUTAGE_ROWS, OUTAGES, REJECTS, RUNS)
_DEFAULT_LOG_DAYS = 30
_CENTURY_DAYS = 36_500


class Tended(NamedTuple):
    """What upkeep did to one table's files."""

    table: str
    files_before: int
    files_after: int
    files_deleted: int
    #: Old files that gridlife cannot prove it wrote.
    files_left: int


class Upkeep(NamedTuple):
    tables: list[Tended]
    mlflow: Pruned


def run_upkeep(study: Study, dry_run: bool, keep_other_commits: bool = False) -> Upkeep:
    """Compact and vacuum each table, and prune MLflow. Every job's lock is held, so no file in use can go."""
    lake = Lake(study.lake)
    if not any(map(lake.has_open_run, WRITERS)):  # The lake's first run may be the one that was cut off.
        lake.require(RUNS)
    was_upgraded_before = not lake.marker.is_outdated
    if not dry_run:
        upgrade_lake(study, keep_other_commits)
        lake.reopen()
    with ExitStack() as stack:
        if not dry_run:
            stack.enter_context(recorded_run(lake, study, "upkeep", {}, None, {}))
            for writer in WRITERS:
                stack.enter_context(lake.writing(writer))
                recover(lake, writer, keep_other_commits)
            stack.enter_context(lake.writing(RUNS.writer, wait_s=90))
        tables = [table for table in TABLES.values() if _can_tend(lake, table)]
        tended = list[Tended]()
        if WEATHER in tables:
            _note_surplus_rows(lake.untracked())
        with progress("Compacting and vacuuming", len(tables)) as show:
            for table in tables:
                tended.append(_tend(lake.untracked(), table, study.upkeep.keep_days, dry_run))
                show(len(tended))
        pruned = prune_mlflow(study, lake.untracked(), study.upkeep.keep_days, dry_run)
    if was_upgraded_before and not dry_run:
        read_again(study)  # This reads what the upgrade could not reach, or was cut off from.
    return Upkeep(tended, pruned)


def _note_surplus_rows(lake: Lake) -> None:
    """Warn if a site's files hold more rows than gridlife wrote there."""
    site_rows = Counter[str | None]()
    for file in lake.files(WEATHER):
        site_rows[file.partition] += file.rows
    surplus = {}
    for site in lake.read(SITES).sort_by("site_id").to_pylist():
        extra_rows = site_rows[site["site_id"]] - (site["rows"] or 0)
        if extra_rows > 0:
            surplus[repr(site["site_id"])] = extra_rows
    rows = sum(surplus.values())
    if rows:
        warn(
            "other_tools_rows",
            f"Another tool has added {counted(rows, 'row')} of weather at the site {first_and_more(surplus)}, and "
            "upkeep keeps them. If they are duplicates, delete them with that tool.",
            table=WEATHER.name,
            rows=rows,
        )


def _can_tend(lake: Lake, table: Table) -> bool:
    if not lake.has(table):
        return False
    try:
        lake.check_writable(table)
    except InputError as error:
        warn("table_not_tended", f"The table {table.name} is left as it is. {error}", table=table.name)
        return False
    return True


def _tend(lake: Lake, table: Table, keep_days: int, dry_run: bool) -> Tended:
    before = len(lake.files(table))
    if not dry_run:
        _compact(lake, table, keep_days)
    vacuumed = vacuum(lake.folder(table), table, keep_days, dry_run, lambda: lake.check_lock(table.writer))
    if not dry_run:
        snapshot = lake.snapshot(table)
        if snapshot:
            delta.expire_log(snapshot)
    return Tended(table.name, before, len(lake.files(table)), *vacuumed)


def _compact(lake: Lake, table: Table, keep_days: int) -> None:
    """Join a table's small files. The same commit makes the log last as long as the files, and never shortens it."""
    snapshot = lake.snapshot(table)
    assert snapshot is not None
    wanted = {}
    file_days = max(keep_days, delta.retention_days(snapshot.properties, delta.FILE_RETENTION, 0))
    if file_days > delta.retention_days(snapshot.properties, delta.LOG_RETENTION, _DEFAULT_LOG_DAYS):
        wanted[delta.LOG_RETENTION] = f"interval {math.ceil(min(file_days, _CENTURY_DAYS))} days"
    groups = small_files(table, snapshot) if table in _GROWING else []
    if not groups and not wanted:
        return
    run_id = lake.run_id("upkeep")

    def change() -> Change:
        if not groups:
            return Change(operation="SET TBLPROPERTIES", properties=wanted)
        return replace(compacted(table, groups, lake.folder(table) / run_id), properties=wanted)

    if table is RUNS:
        joined = change()
        lake.journal("upkeep").check()
        lake.commit_unjournaled(RUNS, joined, run_id)
    else:
        with on_tables_of(lake, table.writer, "upkeep"):
            lake.commit(table, change())
