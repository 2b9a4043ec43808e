"""The record of each run: what it was asked, what it read and wrote, and how it ended."""

import datetime as dt
import json
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from gridlife.paths import remove_folder
from gridlife_jobs.console import say
from gridlife_jobs.runtime.errors import described
from gridlife_jobs.runtime.journal import Journal
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.redaction import without_secrets
from gridlife_jobs.runtime.tables import RUNS, tables_of
from gridlife_jobs.runtime.version import code_version
from gridlife_jobs.study import Study

Run = dict[str, Any]
#: A killed driver's JVM may still finish a commit, in the moment before it ends too.
_JVM_END_S = 5


@contextmanager
def recorded_run(
    lake: Lake,
    study: Study,
    job: str,
    arguments: Mapping[str, Any],
    seed: int | None,
    inputs: Mapping[str, str],
) -> Iterator[str]:
    """Yields the run's id and holds the job's lock. Its commits count only if the block ends without a fault.

    `inputs` may be filled in the block.
    """
    started, writer = dt.datetime.now(dt.UTC), job.split()[0]
    run_id, journal = f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(4)}", Journal(lake.path, writer)
    settings = json.dumps({**study.model_dump(mode="json"), "arguments": arguments}, default=str)
    run = {
        "run_id": run_id,
        "job": job,
        "status": "failed",
        "study": study.name,
        "started": started.isoformat(),
        "settings": without_secrets(settings),
        "seed": seed,
        "code_version": code_version(),
        "tables_read": "{}",
        "tables_written": "{}",
        "error": "The process was killed, or lost the lake.",
    }

    def ended(**fields: Any) -> Run:
        duration_s = (dt.datetime.now(dt.UTC) - started).total_seconds()
        known = {"inputs": json.dumps(inputs), "tables_read": json.dumps(lake.versions_read)}
        return run | {"duration_s": duration_s, **known, **fields}

    with lake.writing(writer):
        recover(lake, writer)
        journal.write(run, {})
        try:
            yield run_id
        except BaseException as error:
            with suppress(Exception):  # the fault that stopped the job may stop this too, and is the one to show
                lake.check_lock(writer)
                _settle(lake, writer, ended(error=(described(error) or without_secrets(repr(error)))[:2000]))
            raise
        lake.check_lock(writer)
        run = ended(status="succeeded", error=None, tables_written=json.dumps(lake.versions_written))
        journal.write(run, {})
        _settle(lake, writer, run)


def recover(lake: Lake, writer: str) -> None:
    """Finish or undo a run that was killed. The caller holds the job's lock."""
    if (run := (entry := Journal(lake.path, writer).read()).run) is not None:
        if run["status"] == "failed":
            say(f"Undoing run {run['run_id']} of {run['job']}, which was cut off.")
        if entry.before and writer == "ingest":
            time.sleep(_JVM_END_S)
        _settle(lake, writer, run, may_be_recorded=True)


def _settle(lake: Lake, writer: str, run: Run, may_be_recorded: bool = False) -> None:
    """Every step can be taken twice, since this too may be killed."""
    journal, lake = Journal(lake.path, writer), lake.aside()
    if before := journal.read().before:
        lake.roll_back(writer, before)
        journal.write(run, {})
    for table in tables_of(writer):
        lake.discard_uncommitted(table, run["run_id"])
    remove_folder(lake.path / "_scratch" / run["run_id"])
    with lake.writing(RUNS.writer, wait_s=90):
        if not may_be_recorded or all(each["run_id"] != run["run_id"] for each in read_runs(lake)):
            row = run | {"started": dt.datetime.fromisoformat(run["started"])}
            lake.write(RUNS, [pa.Table.from_pylist([row])], replacing=None)
    journal.write(None, {})


def read_runs(lake: Lake) -> list[Run]:
    """The latest first, with their JSON parsed."""

    def read() -> list[Run]:
        rows = lake.aside().read(RUNS).sort_by([("started", "descending")]).to_pylist()
        parsed = ("settings", "inputs", "tables_read", "tables_written")
        return [row | {name: json.loads(row[name] or "{}") for name in parsed} for row in rows]

    return lake.remembered(RUNS, "rows", read)
