"""One Delta table through delta-rs: its versions, its files and its history."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
from deltalake import CommitProperties, DeltaTable
from deltalake.exceptions import DeltaError

from gridlife.errors import InputError
from gridlife.paths import files_under, in_store, opened_parquet
from gridlife_jobs.runtime.data_files import DataFile
from gridlife_jobs.runtime.schema import TIME, Table

_OWN_MARK = "gridlife"
#: What delta-spark's log calls the commits of `spark.commit`.
_OWN_OPERATION = "Manual Update"
_KEEPING_ROWS = ("OPTIMIZE", "VACUUM START", "VACUUM END", "SET TBLPROPERTIES", "ADD COLUMN")
_COMPACTED_BYTES = 32 << 20
_LOG_RETENTION, _DEFAULT_LOG_DAYS = "delta.logRetentionDuration", 30


def storage_options(folder: Path) -> dict[str, str] | None:
    """delta-rs takes the endpoint and the keys from the environment itself."""
    if not in_store(folder):
        return None
    options = {"conditional_put": "etag", "max_retries": "3", "retry_timeout": "30s"}
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
        plain = str(endpoint.startswith("http:")).lower()
        options |= {"AWS_ENDPOINT_URL": endpoint, "AWS_REGION": region, "AWS_ALLOW_HTTP": plain}
    return options


def own_commit() -> CommitProperties:
    return CommitProperties({_OWN_MARK: "true"})


def opened(folder: Path, version: int | None = None) -> DeltaTable:
    return DeltaTable(str(folder), version, storage_options(folder))


def latest_version(folder: Path) -> int | None:
    """From the names in the log, which is quicker than opening it."""
    commits = (re.fullmatch(r"(\d{20})\.json", path.name) for path in files_under(folder / "_delta_log"))
    return max((int(commit[1]) for commit in commits if commit), default=None)


def last_change(folder: Path, version: int, by_others: bool) -> int:
    """The last version, up to this one, that changed any row. With `by_others`, gridlife's commits do not count."""
    oldest = version
    for commit in opened(folder).history():
        if commit["version"] <= version:
            oldest, operation = commit["version"], commit.get("operation")
            is_own = _OWN_MARK in commit or operation == _OWN_OPERATION
            if operation not in _KEEPING_ROWS and not (by_others and is_own):
                return int(oldest)
    return -1 if by_others else oldest


def data_files(folder: Path, table: Table, version: int) -> list[DataFile]:
    """With what the log knows of each."""
    delta = opened(folder, version)
    if delta.protocol().min_reader_version > 1:
        raise InputError(
            f"{folder}: another tool turned on deletion vectors or column mapping, which gridlife "
            "cannot read. Restore the table's earlier version."
        )
    actions = pa.table(delta.get_add_actions(flatten=True))

    def column(name: str) -> list[Any]:
        if name not in actions.column_names:
            return [None] * len(actions)
        return list(
            (actions[name].cast(TIME).cast(pa.int64()) if name.endswith(".time") else actions[name]).to_pylist()
        )

    names = ("path", "size_bytes", "num_records", f"partition.{table.partition}", "min.time", "max.time")
    sources = ("min.source_id", "max.source_id", "null_count.source_id")
    files = []
    for path, size, rows, partition, first_us, last_us, least, most, nulls in zip(
        *map(column, names + sources), strict=True
    ):
        source_id = least if least == most and nulls == 0 else None
        # The log rounds times down to the millisecond.
        file = DataFile(folder / unquote(path), size, rows, partition, first_us, last_us and last_us + 999, source_id)
        lacks_statistics = rows is None or (not last_us and "time" in table.schema.names)
        files.append(_measured(file, table) if lacks_statistics else file)
    return files


def _measured(file: DataFile, table: Table) -> DataFile:
    """For a file that another tool wrote without statistics."""
    with opened_parquet(file.path, coerce_int96_timestamp_unit="us") as parquet:
        if "time" not in table.schema.names:
            return replace(file, rows=parquet.metadata.num_rows)
        time_us = parquet.read(["time"])["time"].cast(TIME).cast(pa.int64())
    return replace(file, rows=len(time_us), first_us=pc.min(time_us).as_py(), last_us=pc.max(time_us).as_py())


def has_version(folder: Path, version: int) -> bool:
    """Old versions expire from the log."""
    try:
        opened(folder, version)
    except DeltaError:
        return False
    return True


def compact(folder: Path) -> int:
    """Returns how many fewer files there are."""
    done = opened(folder).optimize.compact(target_size=_COMPACTED_BYTES, max_concurrent_tasks=2)
    return int(done["numFilesRemoved"] - done["numFilesAdded"])


def keep_log(folder: Path, days: int) -> None:
    table, wanted = opened(folder), f"interval {max(days, _DEFAULT_LOG_DAYS)} days"
    if table.metadata().configuration.get(_LOG_RETENTION, f"interval {_DEFAULT_LOG_DAYS} days") != wanted:
        table.alter.set_table_properties({_LOG_RETENTION: wanted})


def vacuum(folder: Path, days: int, versions: Collection[int], dry_run: bool) -> int:
    """Deletes what is older than `days` and in neither the latest version nor these. Returns the number of files.

    Age alone would not do: the log forgets after a week when a file was removed, and it then seems as old as it is.
    """
    kept = [version for version in sorted(versions) if has_version(folder, version)]
    return len(opened(folder).vacuum(24 * days, dry_run, False, full=True, keep_versions=kept or None))
