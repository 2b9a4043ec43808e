"""Changes a table in the only way that gridlife does: by a checked commit on top of a named version."""

import copy
import json
import time
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gridlife
from gridlife.core.errors import InputError
from gridlife.core.paths import file_statuses, opened_parquet
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.lake import delta
from gridlife_jobs.lake.data_files import DataFile
from gridlife_jobs.lake.delta import Snapshot
from gridlife_jobs.lake.delta_log import RUN_MARK, Action, write_commit
from gridlife_jobs.lake.ownership import OWNER_PROPERTY, is_run_file
from gridlife_jobs.lake.schema import Table

_CHECKPOINT_EVERY = 10
#: Delta's features that ask nothing of a writer of whole files, as long as no rule of theirs is in force.
_HARMLESS_FEATURES = {
    "appendOnly",
    "invariants",
    "checkConstraints",
    "generatedColumns",
    "identityColumns",
    "changeDataFeed",
    "columnMapping",
    "deletionVectors",
    "domainMetadata",
    "clustering",
    "timestampNtz",
    "vacuumProtocolCheck",
    delta.CHECKPOINT_PROTECTION,
}
_COLUMN_RULES = ("delta.invariants", "delta.generationExpression", "delta.identity.start")


class ConflictError(EngineError):
    """The table is no longer at the version that a commit expected."""


@dataclass(frozen=True)
class Change:
    """What one commit does to a table."""

    added: Sequence[DataFile] = ()
    removed: Sequence[DataFile] = ()
    #: As the table's history shows it. OPTIMIZE promises that the rows stay the same.
    operation: str = "WRITE"
    properties: Mapping[str, str] = field(default_factory=dict)


def commit(folder: Path, table: Table, base: Snapshot | None, change: Change, run_id: str) -> Snapshot:
    """Commit the version after `base`, or create the table if `base` is None, and return the new snapshot.

    Raises:
        ConflictError: another writer has already made that version.
    """
    if base is not None:
        check_writable(table, base)
        _check_no_values_lost(table, base, change)
    _check_written(change.added)
    if change.operation == "OPTIMIZE":
        _check_same_rows(folder, change)

    version = 0 if base is None else base.version + 1
    try:
        write_commit(folder, version, _actions(folder, table, base, change, run_id))
    except FileExistsError:
        raise ConflictError(f"{folder} was changed by another writer. Run the job again.") from None

    # delta-rs reads the commit back, which shows that other engines will see the intended files.
    after = delta.read_snapshot(folder, table, version)
    if sorted(file.path for file in after.files) != _intended_paths(base, change):
        raise EngineError(f"{folder}: version {version} does not hold the files that were committed.")
    if version > 0 and version % _CHECKPOINT_EVERY == 0:
        delta.write_checkpoint(after)
    return after


def _intended_paths(base: Snapshot | None, change: Change) -> list[Path]:
    """Return the sorted paths of the files that the table should hold after a change."""
    paths = {file.path for file in base.files} if base else set()
    paths -= {file.path for file in change.removed}
    paths |= {file.path for file in change.added}
    return sorted(paths)


def check_writable(table: Table, snapshot: Snapshot) -> None:
    """Refuse a table to which another tool has given a rule that gridlife's commits would break."""
    obstacles = [f"the feature {name}" for name in snapshot.writer_features if name not in _HARMLESS_FEATURES]
    for name, value in snapshot.properties.items():
        is_append_only = name == "delta.appendOnly" and value.lower() == "true"
        if is_append_only or name.startswith("delta.constraints."):
            obstacles.append(f"the property {name}")

    declared_types = {column["name"]: column["type"] for column in delta.delta_fields(table)}
    for column in snapshot.fields:
        name = column["name"]
        if not column["nullable"] or any(rule in column["metadata"] for rule in _COLUMN_RULES):
            obstacles.append(f"a rule on the column {name}")
        is_nested = not isinstance(column["type"], str)
        if not is_nested and name in declared_types and column["type"] != declared_types[name]:
            obstacles.append(f"a new type for the column {name}")
    if snapshot.metadata["partitionColumns"] != _partition_columns(table):
        obstacles.append("other partitions")

    if obstacles:
        raise InputError(
            f"{snapshot.folder}: another tool gave this table {obstacles[0]}, which gridlife cannot honour when it "
            "writes. Remove that, and run the job again."
        )


def unknown_columns(table: Table, snapshot: Snapshot, file: DataFile) -> list[str]:
    """Return the columns that another tool has added to the table and has filled in this file."""
    added = [column["name"] for column in snapshot.fields if column["name"] not in table.schema.names]
    if not added:
        return []
    with opened_parquet(file.path) as parquet:
        rows = parquet.read([name for name in added if name in parquet.schema_arrow.names])
    return [name for name in rows.column_names if rows[name].null_count < len(rows)]


def _check_no_values_lost(table: Table, base: Snapshot, change: Change) -> None:
    """Refuse to remove a file that holds values in a column which gridlife does not know, and so did not copy."""
    for file in change.removed:
        if is_run_file(base.folder, file.path):
            continue
        filled = unknown_columns(table, base, file)
        if filled:
            raise InputError(
                f"{base.folder}: another tool has filled the column {filled[0]}, which gridlife does not know. "
                "Rewriting those rows would lose the values, so keep them in a table of your own."
            )


def _check_same_rows(folder: Path, change: Change) -> None:
    """Refuse a compaction that would change the number of rows in any partition."""
    gained = Counter[str | None]()
    for file in change.added:
        gained[file.partition] += file.rows
    for file in change.removed:
        gained[file.partition] -= file.rows
    if any(gained.values()):
        raise EngineError(f"{folder}: a compaction would have changed the number of rows, so it was not committed.")


def _check_written(files: Sequence[DataFile]) -> None:
    """Refuse files that are missing or cut short, as when a worker does not share the driver's disk."""
    statuses: dict[Path, Any] = {}
    for folder in {file.path.parent for file in files}:
        statuses |= file_statuses(folder)
    for file in files:
        if file.path not in statuses or statuses[file.path].st_size != file.size_bytes:
            raise EngineError(
                f"{file.path} is missing or cut short, so it was not committed. "
                "Every worker must see the lake at the same path."
            )


def _partition_columns(table: Table) -> list[str]:
    return [table.partition] if table.partition else []


def _actions(folder: Path, table: Table, base: Snapshot | None, change: Change, run_id: str) -> list[Action]:
    """Return the lines of the commit's JSON file."""
    now_ms = int(time.time() * 1000)
    info = {
        "timestamp": now_ms,
        "operation": change.operation,
        "operationParameters": {},
        "isBlindAppend": False,
        "engineInfo": f"gridlife/{gridlife.__version__}",
        "txnId": str(uuid.uuid4()),
        RUN_MARK: run_id,
    }
    if base is not None:
        info["readVersion"] = base.version
    actions: list[Action] = [{"commitInfo": info}]
    if base is None:
        actions.append({"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}})

    # Undoing a run must not mark a table as ours, since the first release may have been writing to someone else's.
    only_undoes = base is not None and change.operation in ("RESTORE", delta.FENCE) and not change.properties
    if not only_undoes:
        metadata = _changed_metadata(table, base, change.properties, now_ms)
        if metadata is not None:
            actions.append({"metaData": metadata})

    def file_fields(file: DataFile) -> dict[str, Any]:
        return {
            # Delta matches a removal by the exact text, and engines encode a path in different ways.
            "path": file.log_path or file.path.relative_to(folder).as_posix(),
            "partitionValues": dict.fromkeys(_partition_columns(table), file.partition),
            "size": file.size_bytes,
            "dataChange": change.operation != "OPTIMIZE",
        }

    for file in change.removed:
        actions.append({"remove": file_fields(file) | {"deletionTimestamp": now_ms, "extendedFileMetadata": True}})
    for file in change.added:
        actions.append({"add": file_fields(file) | {"modificationTime": now_ms, "stats": file.statistics()}})
    return actions


def _changed_metadata(
    table: Table, base: Snapshot | None, properties: Mapping[str, str], now_ms: int
) -> dict[str, Any] | None:
    """Return the metadata with any columns and properties that the table lacks, or None if it lacks nothing."""
    stored_fields = base.fields if base else []
    stored_properties = base.properties if base else {}
    fields = _with_missing_fields(stored_fields, delta.delta_fields(table))
    configuration = {**stored_properties, OWNER_PROPERTY: table.name, **properties}
    if fields == stored_fields and configuration == stored_properties:
        return None

    if base is not None:
        metadata = base.metadata
    else:
        metadata = {
            "id": str(uuid.uuid4()),
            "format": {"provider": "parquet", "options": {}},
            "partitionColumns": _partition_columns(table),
            "createdTime": now_ms,
        }
    schema = json.dumps({"type": "struct", "fields": fields})
    return metadata | {"schemaString": schema, "configuration": configuration}


def _with_missing_fields(stored: Sequence[dict[str, Any]], wanted: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the stored fields followed by the wanted ones that they lack, also inside a list of structs."""
    missing = {column["name"]: column for column in wanted}
    fields = copy.deepcopy(list(stored))
    for column in fields:
        wanted_column = missing.pop(column["name"], None)
        if wanted_column is None:
            continue
        if _is_list_of_structs(column["type"]) and _is_list_of_structs(wanted_column["type"]):
            struct = column["type"]["elementType"]
            wanted_struct = wanted_column["type"]["elementType"]
            struct["fields"] = _with_missing_fields(struct["fields"], wanted_struct["fields"])
    return [*fields, *missing.values()]


def _is_list_of_structs(delta_type: str | dict[str, Any]) -> bool:
    return isinstance(delta_type, dict) and "fields" in delta_type.get("elementType", ())
