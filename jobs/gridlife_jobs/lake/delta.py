"""Reads one version of a Delta table through delta-rs, and keeps its log short."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
from deltalake import DeltaTable, Schema
from deltalake.exceptions import DeltaError

from gridlife.core.errors import InputError
from gridlife.core.paths import in_store, opened_parquet
from gridlife.core.stores import retried, store_options
from gridlife_jobs.lake.data_files import DataFile
from gridlife_jobs.lake.delta_log import commit_path, is_by_gridlife
from gridlife_jobs.lake.schema import TIME, Table

T = TypeVar("T")

#: The operation of a commit that holds nothing, and only uses up a version.
FENCE = "FENCE"
LOG_RETENTION = "delta.logRetentionDuration"
FILE_RETENTION = "delta.deletedFileRetentionDuration"
#: `DROP FEATURE` leaves this feature behind. It only limits which old commits may be deleted.
CHECKPOINT_PROTECTION = "checkpointProtection"
_KEEPING_ROWS = ("OPTIMIZE", "VACUUM START", "VACUUM END", "SET TBLPROPERTIES", "ADD COLUMN", "ADD COLUMNS", FENCE)
_DAYS_IN = {"second": 1 / 86_400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7}


@dataclass(frozen=True)
class Snapshot:
    """One version of a table."""

    folder: Path
    version: int
    files: list[DataFile]
    #: As the log's `metaData` action holds it.
    metadata: dict[str, Any]
    writer_features: list[str]

    @property
    def properties(self) -> dict[str, str]:
        return dict(self.metadata["configuration"])

    @property
    def fields(self) -> list[dict[str, Any]]:
        return list(json.loads(self.metadata["schemaString"])["fields"])


def storage_options(folder: Path) -> dict[str, str] | None:
    """Return what delta-rs needs to reach a folder in an object store, or None for one on a disk."""
    remote = in_store(folder)
    return store_options(remote.root) if remote else None


def with_table(folder: Path, version: int | None, use: Callable[[DeltaTable], T]) -> T:
    """Open a version of a table and return `use` of it. In a store, a reply that breaks off is retried."""

    def attempt() -> T:
        return use(DeltaTable(str(folder), version, storage_options(folder)))

    return retried(attempt, OSError, DeltaError) if in_store(folder) else attempt()


def delta_fields(table: Table) -> list[dict[str, Any]]:
    """Return the table's columns as Delta's log describes them."""
    return list(json.loads(Schema.from_arrow(table.schema).to_json())["fields"])


def read_metadata(stored: DeltaTable) -> dict[str, Any]:
    """Return a table's metadata in the form of the log's `metaData` action."""
    metadata = stored.metadata()
    return {
        "id": str(metadata.id),
        "name": metadata.name,
        "description": metadata.description,
        "format": {"provider": "parquet", "options": {}},
        "schemaString": stored.schema().to_json(),
        "partitionColumns": metadata.partition_columns,
        "configuration": metadata.configuration,
        "createdTime": metadata.created_time,
    }


def read_snapshot(folder: Path, table: Table, version: int) -> Snapshot:
    """Read one version's files and metadata from the log."""

    def read(stored: DeltaTable) -> Snapshot:
        _check_plain_files(folder, stored)
        files = _data_files(folder, table, pa.table(stored.get_add_actions(flatten=True)))
        return Snapshot(folder, version, files, read_metadata(stored), stored.protocol().writer_features or [])

    return with_table(folder, version, read)


def _check_plain_files(folder: Path, stored: DeltaTable) -> None:
    """Refuse a table whose Parquet files do not give its rows by themselves, since workers read those directly.

    A feature in the protocol is no obstacle while it is not in use, since RESTORE never lowers the protocol.
    """
    column_mapping = stored.metadata().configuration.get("delta.columnMapping.mode", "none")
    if column_mapping.lower() != "none":
        raise InputError(
            f"{folder}: another tool turned on column mapping, which gridlife cannot read. "
            "In Spark, set the table's property delta.columnMapping.mode to none."
        )
    reader_features = stored.protocol().reader_features or ()
    if "deletionVectors" in reader_features and len(pa.table(stored.deletion_vectors())):
        raise InputError(
            f"{folder}: another tool marked rows as deleted by deletion vectors, which gridlife cannot read. "
            f"In Spark, run REORG TABLE delta.`{folder}` APPLY (PURGE)."
        )


def _data_files(folder: Path, table: Table, actions: pa.Table) -> list[DataFile]:
    """Make a `DataFile` of each of the log's add actions."""

    def column(name: str) -> list[Any]:
        if name not in actions.column_names:
            return [None] * len(actions)
        values = actions[name]
        if name.endswith(".time"):
            values = values.cast(TIME).cast(pa.int64())
        return list(values.to_pylist())

    log_paths = column("path")
    sizes_bytes = column("size_bytes")
    row_counts = column("num_records")
    partitions = column(f"partition.{table.partition}")
    first_times_us = column("min.time")
    last_times_us = column("max.time")
    least_sources = column("min.source_id")
    most_sources = column("max.source_id")
    null_sources = column("null_count.source_id")

    files = []
    for k, log_path in enumerate(log_paths):
        if re.match(r"/|\w+:/", log_path):
            raise InputError(
                f"{folder}: this table refers to files outside its folder, as a shallow clone does. "
                "Make a full copy of it."
            )
        last_us = last_times_us[k]
        if last_us:
            last_us += 999  # the log rounds times down to the millisecond
        has_one_source = least_sources[k] == most_sources[k] and null_sources[k] == 0
        file = DataFile(
            path=folder / unquote(log_path),
            size_bytes=sizes_bytes[k],
            rows=row_counts[k],
            partition=partitions[k],
            first_us=first_times_us[k],
            last_us=last_us,
            source_id=least_sources[k] if has_one_source else None,
            log_path=log_path,
        )
        lacks_times = not last_us and "time" in table.schema.names
        if row_counts[k] is None or lacks_times:
            file = _with_statistics(file, table)
        files.append(file)
    return files


def _with_statistics(file: DataFile, table: Table) -> DataFile:
    """Read the row count and the times from a file that another tool logged without them."""
    with opened_parquet(file.path, coerce_int96_timestamp_unit="us") as parquet:
        if "time" not in table.schema.names or "time" not in parquet.schema_arrow.names:
            return replace(file, rows=parquet.metadata.num_rows)
        time_us = parquet.read(["time"])["time"].cast(TIME).cast(pa.int64())
    return replace(file, rows=len(time_us), first_us=pc.min(time_us).as_py(), last_us=pc.max(time_us).as_py())


def last_change(folder: Path, version: int, by_others: bool) -> int:
    """Return the last version, up to this one, that changed any row.

    With `by_others`, gridlife's commits do not count, and -1 means that the log shows no such change. Otherwise the
    oldest version in the log stands for any change that has expired from it.
    """
    oldest = version
    for info in with_table(folder, None, DeltaTable.history):
        if info["version"] > version:
            continue
        oldest = info["version"]
        if info.get("operation") in _KEEPING_ROWS:
            continue
        if by_others and is_by_gridlife(info):
            continue
        return int(oldest)
    return -1 if by_others else oldest


def has_version(folder: Path, version: int) -> bool:
    """Return whether this version can still be read. Old versions expire from the log."""
    if not commit_path(folder, version).is_file():
        return False
    try:
        return with_table(folder, version, DeltaTable.version) == version
    except DeltaError:
        return False


def write_checkpoint(snapshot: Snapshot) -> None:
    """Try to write a checkpoint. It only makes the log quicker to read, so a failure is ignored."""
    # With a retention that it cannot read, delta-rs would forget removed files early, and VACUUM would delete them.
    if _is_read_by_delta_rs(snapshot, FILE_RETENTION):
        with suppress(OSError, DeltaError):
            with_table(snapshot.folder, snapshot.version, DeltaTable.create_checkpoint)


def expire_log(snapshot: Snapshot) -> None:
    """Drop the commits that a checkpoint covers and the table's own retention no longer keeps.

    A log with rules that delta-rs would ignore is left to the engine that set them.
    """
    is_enabled = snapshot.properties.get("delta.enableExpiredLogCleanup", "true").lower() == "true"
    is_protected = CHECKPOINT_PROTECTION in snapshot.writer_features
    if is_enabled and not is_protected and _is_read_by_delta_rs(snapshot, LOG_RETENTION):
        with_table(snapshot.folder, None, DeltaTable.cleanup_metadata)


def _is_read_by_delta_rs(snapshot: Snapshot, name: str) -> bool:
    """Return whether delta-rs understands a property's interval. For `365 days`, say, it takes its own default."""
    interval = snapshot.properties.get(name)
    if interval is None:
        return True
    units = "|".join(_DAYS_IN)
    return bool(re.fullmatch(rf"interval \d+ ({units})s?", interval))


def retention_days(properties: Mapping[str, str], name: str, default: float) -> float:
    """Return a property's interval in days. An unreadable one is endless, so that no guess deletes a file."""
    if name not in properties:
        return default
    interval = properties[name].strip().lower().removeprefix("interval")
    term = rf"\s*(\d+)\s+({'|'.join(_DAYS_IN)})s?"
    if not re.fullmatch(f"({term})+", interval):
        return float("inf")
    return sum(int(number) * _DAYS_IN[unit] for number, unit in re.findall(term, interval))
