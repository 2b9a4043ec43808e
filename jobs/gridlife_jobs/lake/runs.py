"""The record of each run: what it was asked, what it read and wrote, and how it ended."""

import datetime as dt
import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from gridlife.core.paths import remove_folder
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.errors import described
from gridlife_jobs.common.redaction import without_secrets
from gridlife_jobs.common.version import code_version
from gridlife_jobs.lake.commits import Change
from gridlife_jobs.lake.data_files import ResultFolder, write_data_files
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import RUNS, tables_of
from gridlife_jobs.lake.undo import discard_uncommitted, undo
from gridlife_jobs.study import Study, given_settings

Run = dict[str, Any]
#: The job that brings a lake to the present format, before any other writes to it.
UPGRADE = "upgrade"


@contextmanager
def recorded_run(
    lake: Lake, study: Study, job: str, arguments: Mapping[str, Any], seed: int | None, inputs: Mapping[str, str]
) -> Iterator[str]:
    """Yields the run's id and holds the job's lock. Its commits count only if the block ends without a fault.

    `arguments` and `inputs` may be filled in the block.
    """
    study = study.whole
    if lake.marker.is_outdated and job != UPGRADE:
        from gridlife_jobs.lake.migrations.upgrade import upgrade_lake

        upgrade_lake(study)
        lake.reopen()
    started, writer = dt.datetime.now(dt.UTC), job.split()[0]
    run_id, journal = f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(4)}", lake.journal(writer)

    def settings() -> str:
        recorded = {**arguments, "given": given_settings(study), "flags": list(study.flags)}
        return without_secrets(json.dumps({**study.model_dump(mode="json"), "arguments": recorded}, default=str))

    run = {
        "run_id": run_id,
        "job": job,
        "status": "failed",
        "study": study.name,
        "study_file": study.file and str(study.file.path),
        "started": started.isoformat(),
        "settings": settings(),
        "seed": seed,
        "code_version": code_version(),
        "tables_read": "{}",
        "tables_written": "{}",
        "error": "The process was killed, or lost its connection to the lake.",
    }

    def ended(**fields: Any) -> Run:
        duration_s = (dt.datetime.now(dt.UTC) - started).total_seconds()
        known = {"settings": settings(), "inputs": json.dumps(inputs), "tables_read": json.dumps(lake.versions_read)}
        return run | {"duration_s": duration_s, **known, **fields}

    tables = [table for table in tables_of(writer) if table.job in (job, writer)]
    if not lake.exists():  # before the lock, whose files would be the first in someone else's folder
        _check_tables(Lake(lake.name), tables)
    with lake.writing(writer):
        recover(lake, writer)
        _check_tables(lake, tables)
        journal.write(run, {})
        try:
            yield run_id
        except BaseException as error:
            with suppress(Exception):  # the fault that stopped the job may stop this too, and is the one to show
                journal.claim(partial(lake.check_lock, writer))  # the fault may have cut a write of it short
                _settle(lake, writer, ended(error=(described(error) or without_secrets(repr(error)))[:2000]))
            raise
        lake.check_lock(writer)
        run = ended(status="succeeded", error=None, tables_written=json.dumps(lake.versions_written))
        journal.write(run, {})
        _settle(lake, writer, run)


class Results(NamedTuple):
    run_id: str
    #: The run's rows, by the table's name.
    tables: dict[str, pa.Table]


def store_results(lake: Lake, study: Study, run_id: str, rows: Mapping[Table, pa.Table]) -> Results:
    """For a job whose results are small enough for the driver to write."""
    lake.replace_results(list(rows), study.name, [ResultFolder(lake.path, study.name, run_id).write(rows)])
    return Results(run_id, {table.name: table_rows for table, table_rows in rows.items()})


def _check_tables(lake: Lake, tables: Sequence[Table]) -> None:
    for table in (*tables, RUNS):
        lake.check_writable(table)


@contextmanager
def on_tables_of(lake: Lake, writer: str, job: str) -> Iterator[None]:
    """Lets the open run of `job` change another job's tables, whose lock it holds, under that job's journal."""
    journal = lake.journal(writer)
    journal.write(lake.journal(job).entry.run, {})
    try:
        yield
    except BaseException:
        with suppress(Exception):  # as above
            _undo_and_discard(lake, writer)
            journal.write(None, {})
        raise
    journal.write(None, {})


def recover(lake: Lake, writer: str, keep_other_commits: bool = False) -> None:
    """Take over the job's journal, and finish or undo a run that was cut off. The caller holds the job's lock."""
    if (run := lake.journal(writer).claim(partial(lake.check_lock, writer)).run) is not None:
        _settle(lake, writer, run, may_be_recorded=True, keep_other_commits=keep_other_commits)
        if run["status"] == "failed":
            warn("run_undone", f"Undid run {run['run_id']} of {run['job']}, which was cut off.", run_id=run["run_id"])


def _settle(lake: Lake, writer: str, run: Run, may_be_recorded: bool = False, keep_other_commits: bool = False) -> None:
    """Every step can be taken twice, since this too may be killed."""
    journal, lake = lake.journal(writer), lake.aside()
    _undo_and_discard(lake, writer, keep_other_commits)
    remove_folder(scratch_folder(lake, run["run_id"]))
    with lake.writing(RUNS.writer, wait_s=90):
        lake.check_writable(RUNS)
        if not may_be_recorded or all(recorded["run_id"] != run["run_id"] for recorded in read_runs(lake)):
            journal.check()  # whoever takes the journal over after this uses up the version that was just read
            row = run | {"started": dt.datetime.fromisoformat(run["started"])}
            files = write_data_files(lake.folder(RUNS) / run["run_id"], RUNS, [pa.Table.from_pylist([row])])
            lake.commit_alone(RUNS, Change(files), run["run_id"])
    journal.write(None, {})


def _undo_and_discard(lake: Lake, writer: str, keep_other_commits: bool = False) -> None:
    journal = lake.journal(writer)
    run = journal.entry.run
    assert run is not None
    if journal.entry.before:
        undo(lake.path, journal, keep_other_commits)
        journal.write(run, {})
        lake.forget(writer)
    for table in tables_of(writer):
        discard_uncommitted(lake, table, run["run_id"])


def scratch_folder(lake: Lake, run_id: str) -> Path:
    """For what a run sets aside while it lasts."""
    return lake.path / "_scratch" / run_id


def read_runs(lake: Lake) -> list[Run]:
    """The latest first, with their JSON parsed."""

    def read() -> list[Run]:
        rows = lake.aside().read(RUNS).sort_by([("started", "descending")]).to_pylist()
        parsed = ("settings", "inputs", "tables_read", "tables_written")
        return [row | {name: json.loads(row[name] or "{}") for name in parsed} for row in rows]

    return lake.remembered(RUNS, "rows", read)
