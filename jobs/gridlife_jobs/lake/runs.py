"""Records each run: what it was asked, what it read and wrote, and how it ended."""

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
from gridlife_jobs.common.errors import user_message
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
    """Hold the job's lock and yield a new run's id. Its commits count only if the block ends without a fault.

    `arguments` and `inputs` are recorded at the end, so the block may still fill them in.
    """
    study = study.whole
    if lake.marker.is_outdated and job != UPGRADE:
        from gridlife_jobs.lake.migrations.upgrade import upgrade_lake

        upgrade_lake(study)
        lake.reopen()
    started = dt.datetime.now(dt.UTC)
    run_id = f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(4)}"
    writer = job.split()[0]
    journal = lake.journal(writer)

    def settings() -> str:
        recorded = {**arguments, "given": given_settings(study), "flags": list(study.flags)}
        return without_secrets(json.dumps({**study.model_dump(mode="json"), "arguments": recorded}, default=str))

    # This is the row that a later run will record if this one is killed.
    run = {
        "run_id": run_id,
        "job": job,
        "status": "failed",
        "study": study.name,
        "study_file": str(study.file.path) if study.file else None,
        "started": started.isoformat(),
        "settings": settings(),
        "seed": seed,
        "code_version": code_version(),
        "tables_read": "{}",
        "tables_written": "{}",
        "error": "The process was killed, or lost its connection to the lake.",
    }

    def ended(**outcome: Any) -> Run:
        return run | {
            "duration_s": (dt.datetime.now(dt.UTC) - started).total_seconds(),
            "settings": settings(),
            "inputs": json.dumps(inputs),
            "tables_read": json.dumps(lake.versions_read),
            **outcome,
        }

    tables = [table for table in tables_of(writer) if table.job in (job, writer)]
    if not lake.exists():
        # Check before taking the lock, which would put its files in what may be someone else's folder.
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
                message = user_message(error) or without_secrets(repr(error))
                _close_run(lake, writer, ended(error=message[:2000]))
            raise
        lake.check_lock(writer)
        run = ended(status="succeeded", error=None, tables_written=json.dumps(lake.versions_written))
        journal.write(run, {})  # from this write on, the run counts
        _close_run(lake, writer, run)


class Results(NamedTuple):
    """What a job has stored."""

    run_id: str
    #: The run's rows, by the table's name.
    tables: dict[str, pa.Table]


def store_results(lake: Lake, study: Study, run_id: str, rows: Mapping[Table, pa.Table]) -> Results:
    """Replace a study's results by rows that are few enough for the driver to write."""
    files = ResultFolder(lake.path, study.name, run_id).write(rows)
    lake.replace_results(list(rows), study.name, [files])
    return Results(run_id, {table.name: table_rows for table, table_rows in rows.items()})


def _check_tables(lake: Lake, tables: Sequence[Table]) -> None:
    for table in (*tables, RUNS):
        lake.check_writable(table)


@contextmanager
def on_tables_of(lake: Lake, writer: str, job: str) -> Iterator[None]:
    """Let the open run of `job` change another writer's tables, under that writer's journal.

    The caller holds that writer's lock.
    """
    journal = lake.journal(writer)
    journal.write(lake.journal(job).entry.run, {})
    try:
        yield
    except BaseException:
        with suppress(Exception):  # the first fault is the one to show
            _undo_and_discard(lake, writer)
            journal.write(None, {})
        raise
    journal.write(None, {})


def recover(lake: Lake, writer: str, keep_other_commits: bool = False) -> None:
    """Take over the job's journal, and finish or undo a run that was cut off. The caller holds the job's lock."""
    run = lake.journal(writer).claim(partial(lake.check_lock, writer)).run
    if run is None:
        return
    _close_run(lake, writer, run, may_be_recorded=True, keep_other_commits=keep_other_commits)
    if run["status"] == "failed":
        warn("run_undone", f"Undid run {run['run_id']} of {run['job']}, which was cut off.", run_id=run["run_id"])


def _close_run(
    lake: Lake, writer: str, run: Run, may_be_recorded: bool = False, keep_other_commits: bool = False
) -> None:
    """Undo what the journal still notes, delete the run's unused files, record the run, and clear the journal.

    Every step can be taken twice, since this too may be killed.
    """
    journal = lake.journal(writer)
    lake = lake.untracked()
    run_id = run["run_id"]
    _undo_and_discard(lake, writer, keep_other_commits)
    remove_folder(scratch_folder(lake, run_id))
    with lake.writing(RUNS.writer, wait_s=90):
        lake.check_writable(RUNS)
        is_recorded = may_be_recorded and any(recorded["run_id"] == run_id for recorded in read_runs(lake))
        if not is_recorded:
            journal.check()  # whoever takes the journal over after this uses up the version that was just read
            row = run | {"started": dt.datetime.fromisoformat(run["started"])}
            files = write_data_files(lake.folder(RUNS) / run_id, RUNS, [pa.Table.from_pylist([row])])
            lake.commit_unjournaled(RUNS, Change(files), run_id)
    journal.write(None, {})


def _undo_and_discard(lake: Lake, writer: str, keep_other_commits: bool = False) -> None:
    """Undo the commits that the journal notes, and delete the run's files that no table uses."""
    journal = lake.journal(writer)
    run = journal.entry.run
    assert run is not None
    if journal.entry.before:
        undo(lake.path, journal, keep_other_commits)
        journal.write(run, {})
        lake.refresh(writer)
    for table in tables_of(writer):
        discard_uncommitted(lake, table, run["run_id"])


def scratch_folder(lake: Lake, run_id: str) -> Path:
    """Return the folder for a run's temporary files, which is removed when the run ends."""
    return lake.path / "_scratch" / run_id


def read_runs(lake: Lake) -> list[Run]:
    """Return the rows of `runs` with their JSON parsed, with the latest first."""

    def read() -> list[Run]:
        runs: list[Run] = lake.untracked().read(RUNS).sort_by([("started", "descending")]).to_pylist()
        for run in runs:
            for name in ("settings", "inputs", "tables_read", "tables_written"):
                run[name] = json.loads(run[name] or "{}")
        return runs

    return lake.cached(RUNS, "rows", read)
