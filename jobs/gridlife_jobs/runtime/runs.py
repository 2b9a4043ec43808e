"""The record of each run: what it was asked, what it read and wrote, and how it ended."""

import datetime as dt
import hashlib
import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

import gridlife
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.redaction import without_secrets
from gridlife_jobs.runtime.tables import RUNS
from gridlife_jobs.study import Study


@cache
def code_version() -> str:
    """The release and a digest of the source, since a checkout changes between releases."""
    digest = hashlib.sha256()
    for package in (Path(gridlife.__file__).parent, Path(__file__).parents[1]):
        for path in sorted([*package.rglob("*.py"), *package.rglob("*.yaml")]):
            digest.update(path.read_bytes())
    return f"{gridlife.__version__}+{digest.hexdigest()[:12]}"


@contextmanager
def recorded_run(
    lake: Lake, study: Study, job: str, arguments: Mapping[str, Any], seed: int | None = None
) -> Iterator[str]:
    """Yields the run's id, holds the job's lock, and adds a row to `runs` however the run ends."""
    started = dt.datetime.now(dt.UTC)
    run_id = f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(4)}"

    def record(error: str | None) -> None:
        row = {
            "run_id": run_id,
            "job": job,
            "status": "succeeded" if error is None else "failed",
            "study": study.name,
            "started": started,
            "duration_s": (dt.datetime.now(dt.UTC) - started).total_seconds(),
            "settings": without_secrets(
                json.dumps({**study.model_dump(mode="json"), "arguments": arguments}, default=str)
            ),
            "seed": seed,
            "code_version": code_version(),
            "tables_read": json.dumps(lake.versions_read),
            "tables_written": json.dumps(lake.versions_written),
            "error": error and without_secrets(error),
        }
        with lake.writing("runs", wait_s=60):
            lake.write(RUNS, [pa.Table.from_pylist([row])], replacing=None)

    with lake.writing(job.split()[0]):
        try:
            yield run_id
        except BaseException as error:
            with suppress(Exception):  # the fault that stopped the job may stop this too, and is the one to show
                record(str(error)[:2000] or type(error).__name__)
            raise
        record(None)
