"""The lake: a folder of Delta tables. All reading, and the writing that needs no JVM, is done with delta-rs."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import DeltaTable, Schema, write_deltalake
from deltalake.transaction import AddAction, RemoveAction, create_table_with_add_actions
from filelock import FileLock, Timeout

from gridlife.errors import InputError
from gridlife_jobs.runtime.data_files import DataFile, read_batches
from gridlife_jobs.runtime.schema import TIME, Table

FORMAT_VERSION = 1
_MARKER = "_gridlife.json"


class Lake:
    """Remembers the version of each table that it reads or writes, for the record of the run."""

    def __init__(self, location: str) -> None:
        if "://" in location:
            raise InputError(f"--lake {location}: the lake must be a folder on this machine or a shared disk.")
        self.name, self.path = location, Path(location).expanduser().resolve()
        self.versions_read: dict[str, int] = {}
        self.versions_written: dict[str, int] = {}
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"--lake {location}: this is a file, not a folder.")
        if unfit := re.search(r"[\[\]|\\]|%[0-9a-fA-F]{2}", self.path.as_posix()):
            raise InputError(f"--lake {self.path}: delta-rs cannot open a path with {unfit[0]!r} in it. Use another.")
        self._check_format()

    def _check_format(self) -> None:
        if not (marker := self.path / _MARKER).exists():
            return
        try:
            version = int(json.loads(marker.read_text())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker}: damaged. It should hold the lake's format_version as JSON.") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.name}: the lake has format {version}, and this gridlife reads up to {FORMAT_VERSION}. "
                "Upgrade gridlife."
            )

    @contextmanager
    def writing(self, what: str, wait_s: float = 0) -> Iterator[None]:
        """Make the lake if need be, and keep out any other process that writes the same things."""
        lock = FileLock(self.path / "_locks" / f"{what}.lock")
        try:
            (self.path / "_locks").mkdir(parents=True, exist_ok=True)
            if not (self.path / _MARKER).exists():
                draft = self.path / "_locks" / f"marker-{os.getpid()}"
                draft.write_text(json.dumps({"format_version": FORMAT_VERSION}) + "\n")
                draft.replace(self.path / _MARKER)
            lock.acquire(timeout=wait_s)
        except Timeout:
            raise InputError(
                f"{self.name}: another {what} is running on this lake. Run this one when it has ended."
            ) from None
        except OSError as error:
            raise InputError(f"--lake {self.name}: cannot be written: {error.strerror}.") from None
        try:
            yield
        finally:
            lock.release()

    def folder(self, table: Table) -> Path:
        return self.path / table.name

    def has(self, table: Table) -> bool:
        return any((self.folder(table) / "_delta_log").glob("*.json"))

    def require(self, table: Table) -> None:
        if not self.has(table):
            job = "ingest weather" if table.job in ("ingest", "every job") else table.job
            raise InputError(
                f"The lake {self.name!r} has no table {table.name}. Run `gridlife {job}` first, or give --lake."
            )

    def version(self, table: Table) -> int | None:
        return DeltaTable(self.folder(table)).version() if self.has(table) else None

    def files(self, table: Table) -> list[DataFile]:
        """The files of the table's latest version, with what the log knows of each."""
        if not self.has(table):
            return []
        delta = DeltaTable(self.folder(table))
        if delta.protocol().min_reader_version > 1:
            raise InputError(
                f"{self.folder(table)}: another tool turned on deletion vectors or column mapping, which gridlife "
                "cannot read. Restore the table's earlier version."
            )
        self.versions_read.setdefault(table.name, delta.version())
        actions = pa.table(delta.get_add_actions(flatten=True))

        def column(name: str) -> list[Any]:
            if name not in actions.column_names:
                return [None] * len(actions)
            return list(
                (actions[name].cast(TIME).cast(pa.int64()) if name.endswith(".time") else actions[name]).to_pylist()
            )

        names = (
            "path",
            "num_records",
            f"partition.{table.partition}",
            "min.time",
            "max.time",
            "min.source_id",
            "max.source_id",
            "null_count.source_id",
        )
        files = []
        for path, rows, partition, first_us, last_us, least, most, nulls in zip(*map(column, names), strict=True):
            source_id = least if least == most and nulls == 0 else None
            # The log rounds times down to the millisecond.
            file = DataFile(
                self.folder(table) / unquote(path), rows, partition, first_us, last_us and last_us + 999, source_id
            )
            lacks_statistics = rows is None or (not last_us and "time" in table.schema.names)
            files.append(_measured(file, table) if lacks_statistics else file)
        return files

    def read(self, table: Table, partition: str | None = None) -> pa.Table:
        """The whole table or one partition; empty if the table does not exist."""
        return pa.concat_tables([table.schema.empty_table(), *self.scan(table, partition)])

    def read_run(self, table: Table, study: str, run_id: str) -> pa.Table:
        """A study's results, which must be of the same run as its summary."""
        rows = self.read(table, study)
        if pc.any(pc.not_equal(rows["run_id"], run_id)).as_py():
            raise InputError(
                f"{table.name} is from another run: a `gridlife {table.job}` is under way or was cut off. "
                "Let it end, or run it again."
            )
        return rows

    def scan(self, table: Table, partition: str | None = None) -> Iterator[pa.Table]:
        for file in self.files(table):
            if partition in (None, file.partition):
                yield from read_batches(file, table)

    def write(self, table: Table, rows: Iterable[pa.Table], replacing: str | None) -> None:
        """Add rows in one commit, which also removes those that fit the SQL condition `replacing`."""
        batches = (batch for part in rows for batch in table.conform(part).to_batches())
        reader = pa.RecordBatchReader.from_batches(table.schema, batches)
        if replacing is None or not self.has(table):
            write_deltalake(self.folder(table), reader, mode="append")
        else:
            write_deltalake(
                self.folder(table), reader, mode="overwrite", predicate=None if replacing == "true" else replacing
            )
        self.note_written(table)

    def replace(self, table: Table, records: Sequence[Mapping[str, Any]]) -> None:
        """Make these records the whole of a small table."""
        self.write(table, [pa.Table.from_pylist(records, table.schema)], replacing="true")

    def replace_partition(self, table: Table, partition: str, files: Sequence[DataFile]) -> None:
        """Make files that workers wrote the whole of a partition, in one commit."""
        assert table.partition is not None
        added = [
            AddAction(
                self.relative(table, file),
                stat.st_size,
                {table.partition: partition},
                int(stat.st_mtime * 1000),
                True,
                file.statistics(),
            )
            for file in files
            for stat in [file.path.stat()]
        ]
        if self.has(table):
            delta = DeltaTable(self.folder(table))
            filters = [(table.partition, "=", partition)]
            delta.create_write_transaction(
                list[AddAction | RemoveAction](added), "overwrite", table.schema, [table.partition], filters
            )
        else:
            self.folder(table).mkdir(exist_ok=True)
            create_table_with_add_actions(
                str(self.folder(table)), Schema.from_arrow(table.schema), added, "error", [table.partition]
            )
        self.note_written(table)

    def replace_results(self, tables: Sequence[Table], study: str, written: Sequence[Mapping[str, DataFile]]) -> None:
        """Commit, in the tables' order, the file that each task wrote for each."""
        for table in tables:
            self.replace_partition(table, study, [files[table.name] for files in written if table.name in files])

    @contextmanager
    def discarding_on_fault(self, tables: Sequence[Table], run_id: str) -> Iterator[None]:
        try:
            yield
        except BaseException:
            for table in tables:
                self.discard_uncommitted(table, run_id)
            raise

    def relative(self, table: Table, file: DataFile) -> str:
        """The file as Delta's log names it."""
        return quote(file.path.relative_to(self.folder(table)).as_posix(), safe="/=")

    def note_written(self, table: Table) -> None:
        self.versions_written[table.name] = self.version(table) or 0

    def discard_uncommitted(self, table: Table, run_id: str) -> None:
        """Delete the files that a run wrote for a table and that the table does not use."""
        if (folder := self.folder(table) / run_id).exists():
            read_before = dict(self.versions_read)
            in_use = {file.path for file in self.files(table)}
            self.versions_read = read_before
            for path in set(folder.iterdir()) - in_use:
                path.unlink(missing_ok=True)
            for emptied in (folder, folder.parent):
                if not any(emptied.iterdir()):
                    emptied.rmdir()


def _measured(file: DataFile, table: Table) -> DataFile:
    """For a file that another tool wrote without statistics."""
    if "time" not in table.schema.names:
        return replace(file, rows=pq.read_metadata(file.path).num_rows)
    with pq.ParquetFile(file.path, coerce_int96_timestamp_unit="us") as parquet:
        time_us = parquet.read(["time"])["time"].cast(TIME).cast(pa.int64())
    return replace(file, rows=len(time_us), first_us=pc.min(time_us).as_py(), last_us=pc.max(time_us).as_py())
