"""The lake: a folder of Delta tables. All reading, and the writing that needs no JVM, is done with delta-rs."""

import copy
import json
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc
from deltalake import Schema, write_deltalake
from deltalake.transaction import AddAction, RemoveAction, create_table_with_add_actions

from gridlife.errors import InputError
from gridlife.paths import files_under, in_store, located, remove_folder
from gridlife.s3 import StoreError
from gridlife_jobs.outputs import whole_or_nothing
from gridlife_jobs.runtime import delta
from gridlife_jobs.runtime.data_files import DataFile, read_batches
from gridlife_jobs.runtime.errors import EngineError
from gridlife_jobs.runtime.journal import Journal
from gridlife_jobs.runtime.locks import LEASE_S, HeldError, locked
from gridlife_jobs.runtime.schema import Table
from gridlife_jobs.runtime.tables import RUNS, TABLES, tables_of

T = TypeVar("T")

FORMAT_VERSION = 1
_MARKER = "_gridlife.json"


class Lake:
    """Sees each job's tables as they stood when it first looked, and remembers the versions read and written."""

    def __init__(self, location: str) -> None:
        self.name, self.path = location, located(location).resolve()
        self.versions_read: dict[str, int] = {}
        self.versions_written: dict[str, int] = {}
        self._seen: dict[str, int | None] = {}
        self._memory: dict[tuple[str, ...], Any] = {}
        self._lock_checks: dict[str, Callable[[], None]] = {}
        if unfit := re.search(r"[\[\]|\\]|%[0-9a-fA-F]{2}", self.path.as_posix()):
            raise InputError(f"--lake {self.path}: delta-rs cannot open a path with {unfit[0]!r} in it. Use another.")
        try:
            if not self.path.is_dir() and self.path.exists():
                raise InputError(f"--lake {location}: this is a file, not a folder.")
        except FileNotFoundError as error:
            raise InputError(f"--lake {location}: {error.strerror}.") from None
        self._check_format()

    def _check_format(self) -> None:
        if not (marker := self.path / _MARKER).is_file():
            return
        try:
            version = int(json.loads(marker.read_bytes())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker}: damaged. It should hold the lake's format_version as JSON.") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.name}: the lake has format {version}, and this gridlife reads up to {FORMAT_VERSION}. "
                "Upgrade gridlife."
            )

    @property
    def beside(self) -> Path:
        """The local folder for the report and MLflow's store, unless settings name others."""
        return Path.cwd() if in_store(self.path) else self.path.parent

    def aside(self) -> "Lake":
        """The same view, whose reads are not put down to the run."""
        other = copy.copy(self)
        other.versions_read, other.versions_written = {}, {}
        return other

    @contextmanager
    def writing(self, what: str, wait_s: float = 0, called: str | None = None) -> Iterator[None]:
        """Make the lake if need be, and keep out any other process that writes the same things."""
        with ExitStack() as stack:
            try:
                self._lock_checks[what] = stack.enter_context(locked(self.path / "_locks" / f"{what}.lock", wait_s))
            except HeldError:
                lapse = f" If it was killed on another machine, wait {LEASE_S} s." if in_store(self.path) else ""
                raise InputError(
                    f"{self.name}: another {called or what} is running on this lake. "
                    f"Run this one when it has ended.{lapse}"
                ) from None
            except StoreError:
                raise
            except OSError as error:
                raise InputError(f"--lake {self.name}: cannot be written: {error.strerror}.") from None
            if not (self.path / _MARKER).is_file():
                with whole_or_nothing(self.path / _MARKER) as file:
                    file.write(json.dumps({"format_version": FORMAT_VERSION}).encode() + b"\n")
            self._forget(what)
            yield

    def folder(self, table: Table) -> Path:
        return self.path / table.name

    def version(self, table: Table) -> int | None:
        journal = Journal(self.path, table.writer)
        while table.name not in self._seen:
            entry = journal.read()
            latest = {each.name: delta.latest_version(self.folder(each)) for each in tables_of(table.writer)}
            if journal.read().stamp == entry.stamp:
                self._seen.update(latest | entry.before | self._seen)
        return self._seen[table.name]

    def _forget(self, writer: str) -> None:
        for table in tables_of(writer):
            self._seen.pop(table.name, None)
        self._memory.clear()

    def remembered(self, table: Table, what: str, find: Callable[[], T]) -> T:
        """What `find` gives, found once for each version of the table."""
        if (key := (table.name, str(self.version(table)), what)) not in self._memory:
            self._memory[key] = find()
        return cast(T, self._memory[key])

    def has(self, table: Table) -> bool:
        return self.version(table) is not None

    def require(self, table: Table) -> None:
        if not self.has(table):
            job = "ingest weather" if table.job in ("ingest", "every job") else table.job
            raise InputError(
                f"The lake {self.name!r} has no table {table.name}. Run `gridlife {job}` first, or give --lake."
            )

    def last_change(self, table: Table, by_others: bool = False) -> int | None:
        if (version := self.version(table)) is None:
            return None
        find = partial(delta.last_change, self.folder(table), version, by_others)
        return self.remembered(table, f"last change {by_others}", find)

    def files(self, table: Table, partition: str | None = None) -> list[DataFile]:
        if (version := self.version(table)) is None:
            return []
        self.versions_read.setdefault(table.name, version)
        files = self.remembered(table, "files", partial(delta.data_files, self.folder(table), table, version))
        return [file for file in files if partition in (None, file.partition)]

    def read(self, table: Table, partition: str | None = None) -> pa.Table:
        """The whole table or one partition; empty if the table does not exist."""
        with ThreadPoolExecutor(8 if in_store(self.path) else 1) as pool:
            parts = pool.map(lambda file: list(read_batches(file, table)), self.files(table, partition))
            return pa.concat_tables([table.schema.empty_table(), *(rows for own in parts for rows in own)])

    def scan(self, table: Table, partition: str | None = None) -> Iterator[pa.Table]:
        for file in self.files(table, partition):
            yield from read_batches(file, table)

    def read_where(self, table: Table, partition: str | None, column: str, values: Iterable[str]) -> pa.Table:
        wanted = pa.array(list(values), pa.string())
        parts = (rows.filter(pc.is_in(rows[column], wanted)) for rows in self.scan(table, partition))
        return pa.concat_tables([table.schema.empty_table(), *parts])

    def read_version(self, table: Table, version: int) -> pa.Table | None:
        """None if it has expired or been vacuumed."""
        if not delta.has_version(self.folder(table), version):
            return None
        files = delta.data_files(self.folder(table), table, version)
        try:
            return pa.concat_tables([table.schema.empty_table(), *(r for f in files for r in read_batches(f, table))])
        except FileNotFoundError:
            return None

    def has_open_run(self, writer: str) -> bool:
        """One that is under way, or was cut off."""
        return Journal(self.path, writer).read().run is not None

    def check_lock(self, writer: str) -> None:
        self._lock_checks[writer]()

    @contextmanager
    def committing(self, table: Table) -> Iterator[None]:
        """Around every commit, so that it can be undone. A table from an earlier release first gets its new columns."""
        if table is not RUNS:
            self.check_lock(table.writer)
            if (version := self.version(table)) != delta.latest_version(self.folder(table)):
                raise EngineError(f"{self.folder(table)} was changed by another writer. Run the job again.")
            entry = (journal := Journal(self.path, table.writer)).read()
            if table.name not in entry.before:
                journal.write(entry.run, {**entry.before, table.name: version})
        if self.has(table):
            stored = delta.opened(self.folder(table))
            known = {field.name for field in stored.schema().fields}
            if lacking := [field for field in Schema.from_arrow(table.schema).fields if field.name not in known]:
                stored.alter.add_columns(lacking)
                self._seen[table.name] = stored.version()
        yield
        self._seen[table.name] = self.versions_written[table.name] = delta.latest_version(self.folder(table)) or 0

    def roll_back(self, writer: str, before: Mapping[str, int | None]) -> None:
        for name, version in before.items():
            folder = self.folder(TABLES[name])
            if version is None:
                remove_folder(folder / "_delta_log")
                remove_folder(folder)
            elif delta.latest_version(folder) != version:
                delta.opened(folder).restore(version, commit_properties=delta.own_commit())
        self._forget(writer)

    def write(self, table: Table, rows: Iterable[pa.Table], replacing: str | None) -> None:
        """Add rows in one commit, which also removes those that fit the SQL condition `replacing`."""
        batches = (batch for part in rows for batch in table.conform(part).to_batches())
        reader, folder = pa.RecordBatchReader.from_batches(table.schema, batches), self.folder(table)
        how: dict[str, Any] = {"mode": "append"}
        if replacing is not None and self.has(table):
            how = {"mode": "overwrite", "predicate": None if replacing == "true" else replacing}
        with self.committing(table):
            write_deltalake(str(folder), reader, storage_options=delta.storage_options(folder), **how)

    def replace(self, table: Table, records: Sequence[Mapping[str, Any]]) -> None:
        """Make these records the whole of a small table."""
        self.write(table, [pa.Table.from_pylist(records, table.schema)], replacing="true")

    def swap_files(self, table: Table, added: Sequence[DataFile], removed: Sequence[DataFile]) -> None:
        """Add files that workers wrote and remove others, in one commit."""
        folder, now_ms = self.folder(table), int(time.time() * 1000)
        columns = [table.partition] if table.partition else []

        def values(file: DataFile) -> dict[str, str | None]:
            return dict.fromkeys(columns, file.partition)

        adds = [
            AddAction(self.relative(table, file), file.size_bytes, values(file), now_ms, True, file.statistics())
            for file in added
        ]
        removes = [
            RemoveAction(self.relative(table, file), True, now_ms, file.size_bytes, values(file)) for file in removed
        ]
        with self.committing(table):
            if self.has(table):
                stored = delta.opened(folder)
                stored.create_write_transaction(
                    [*removes, *adds], "append", stored.schema(), columns, commit_properties=delta.own_commit()
                )
            else:
                folder.mkdir(parents=True, exist_ok=True)
                create_table_with_add_actions(
                    str(folder),
                    Schema.from_arrow(table.schema),
                    adds,
                    partition_by=columns,
                    storage_options=delta.storage_options(folder),
                    commit_properties=delta.own_commit(),
                )

    def replace_results(self, tables: Sequence[Table], study: str, written: Sequence[Mapping[str, DataFile]]) -> None:
        """Make the files that tasks wrote for each table, if any, all that it holds of the study."""
        for table in tables:
            new = [files[table.name] for files in written if table.name in files]
            self.swap_files(table, new, self.aside().files(table, study))

    def relative(self, table: Table, file: DataFile) -> str:
        """The file as Delta's log names it."""
        return quote(file.path.relative_to(self.folder(table)).as_posix(), safe="/=")

    def discard_uncommitted(self, table: Table, run_id: str) -> None:
        """Delete the files that a run wrote for a table and that the table does not use."""
        if written := set(files_under(folder := self.folder(table) / run_id)):
            in_use = written & {file.path for file in self.aside().files(table)}
            for path in written - in_use:
                path.unlink(missing_ok=True)
            if not in_use:
                remove_folder(folder if files_under(self.folder(table)) else self.folder(table))
