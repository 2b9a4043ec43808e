"""The lake: a folder of Delta tables, as one job sees and changes them."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.errors import InputError
from gridlife.core.paths import in_store, located
from gridlife.core.phrases import counted
from gridlife.core.stores import StoreError
from gridlife_jobs.lake import delta
from gridlife_jobs.lake.commits import Change, check_writable, commit
from gridlife_jobs.lake.data_files import DataFile, read_batches, write_data_files
from gridlife_jobs.lake.delta import Snapshot
from gridlife_jobs.lake.delta_log import latest_version
from gridlife_jobs.lake.journal import Journal
from gridlife_jobs.lake.locks import LEASE_S, HeldError, locked
from gridlife_jobs.lake.marker import MARKER, read_marker
from gridlife_jobs.lake.migrations.unmarked import is_unmarked_table_of
from gridlife_jobs.lake.ownership import RUN_ID, check_owned, check_unused, is_run_file
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import tables_of

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


class Lake:
    """Sees each job's tables as they stood when it first looked, and remembers the versions read and written."""

    def __init__(self, location: str) -> None:
        self.name, self.path = location, located(location).resolve()
        self.versions_read: dict[str, int] = {}
        self.versions_written: dict[str, int] = {}
        self._seen: dict[str, int | None] = {}
        self._memory: dict[tuple[str, ...], Any] = {}
        self._lock_checks: dict[str, Callable[[], None]] = {}
        self._journals: dict[str, Journal] = {}
        if unfit := re.search(r"[\[\]|\\]|%[0-9a-fA-F]{2}", self.path.as_posix()):
            raise InputError(f"--lake {self.path}: delta-rs cannot open a path with {unfit[0]!r} in it. Use another.")
        try:
            if not self.path.is_dir() and self.path.exists():
                raise InputError(f"--lake {location}: this is a file, not a folder.")
        except FileNotFoundError as error:
            raise InputError(f"--lake {location}: {error.strerror}.") from None
        self.marker = read_marker(self.path)

    def reopen(self) -> None:
        """Look at everything afresh, as after an upgrade."""
        self.marker = read_marker(self.path)
        self._seen.clear()
        self._memory.clear()

    def exists(self) -> bool:
        return (self.path / MARKER).is_file()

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
            if not self.exists():
                self.marker.write(self.path)
            self.forget(what)
            yield

    def folder(self, table: Table) -> Path:
        return self.path / table.name

    def journal(self, writer: str) -> Journal:
        return self._journals.setdefault(writer, Journal(self.path, writer))

    def version(self, table: Table) -> int | None:
        journal = self.journal(table.writer)
        while table.name not in self._seen:
            entry = journal.read()
            latest = {sibling.name: latest_version(self.folder(sibling)) for sibling in tables_of(table.writer)}
            if journal.read().stamp == entry.stamp:
                self._seen.update(latest | entry.before | self._seen)
        return self._seen[table.name]

    def forget(self, writer: str) -> None:
        """Look at this job's tables afresh."""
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
        # In a store, a first ingest that is undone leaves its tables there, empty.
        if not self.has(table) or (table.job.startswith("ingest ") and not self.aside().files(table)):
            job = "ingest weather" if table.job in ("ingest", "every job") else table.job
            raise InputError(
                f"The lake {self.name!r} has no table {table.name}. Run `gridlife {job}` first, or give --lake."
            )

    def last_change(self, table: Table, by_others: bool = False) -> int | None:
        if (version := self.version(table)) is None:
            return None
        find = partial(delta.last_change, self.folder(table), version, by_others)
        return self.remembered(table, f"last change {by_others}", find)

    def snapshot(self, table: Table) -> Snapshot | None:
        """None if there is no such table. One that gridlife did not make is refused."""
        if (version := self.version(table)) is None:
            return None

        def read() -> Snapshot:
            snapshot = delta.read_snapshot(self.folder(table), table, version)
            check_owned(table, snapshot, partial(self._is_adopted, table, snapshot))
            return snapshot

        return self.remembered(table, "snapshot", read)

    def _is_adopted(self, table: Table, snapshot: Snapshot) -> bool:
        if self.marker.is_outdated:
            return is_unmarked_table_of(self, table, snapshot)
        return self.marker.adopted_tables.get(table.name) == str(snapshot.metadata["id"])

    def check_writable(self, table: Table) -> None:
        """Before any work, since workers put their files in the table's folder."""
        if (snapshot := self.snapshot(table)) is None:
            check_unused(self.folder(table))
        else:
            check_writable(table, snapshot)

    def files(self, table: Table, partition: str | None = None) -> list[DataFile]:
        if (snapshot := self.snapshot(table)) is None:
            return []
        self.versions_read.setdefault(table.name, snapshot.version)
        return [file for file in snapshot.files if partition in (None, file.partition)]

    def read(self, table: Table, partition: str | None = None) -> pa.Table:
        """The whole table or one partition; empty if the table does not exist."""
        with ThreadPoolExecutor(8 if in_store(self.path) else 1) as pool:
            parts = pool.map(lambda file: list(read_batches(file, table)), self.files(table, partition))
            return pa.concat_tables([table.schema.empty_table(), *(rows for file_rows in parts for rows in file_rows)])

    def frame(self, table: Table, partition: str | None = None) -> "pd.DataFrame":
        """The same, in the table's stated order."""
        return self.read(table, partition).sort_by(table.sort_keys).to_pandas()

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
        files = delta.read_snapshot(self.folder(table), table, version).files
        try:
            return pa.concat_tables([table.schema.empty_table(), *(r for f in files for r in read_batches(f, table))])
        except FileNotFoundError:
            return None

    def has_open_run(self, writer: str) -> bool:
        """One that is under way, or was cut off."""
        return self.journal(writer).read().run is not None

    def check_lock(self, writer: str) -> None:
        self._lock_checks[writer]()

    def run_id(self, writer: str) -> str:
        """Of this process's run, which has that job's journal open."""
        run = self.journal(writer).entry.run
        assert run is not None
        return str(run["run_id"])

    def run_folder(self, table: Table) -> Path:
        return self.folder(table) / self.run_id(table.writer)

    def commit(self, table: Table, change: Change) -> None:
        """Change a table as a part of the open run, on top of the version that the run has seen."""
        journal = self.journal(table.writer)
        self.check_lock(table.writer)
        if table.name not in journal.entry.before:
            journal.write(journal.entry.run, {**journal.entry.before, table.name: self.version(table)})
        self.versions_written[table.name] = self.commit_alone(table, change, self.run_id(table.writer))

    def commit_alone(self, table: Table, change: Change, run_id: str) -> int:
        """A commit that counts at once, as those of `runs` do. Returns the new version."""
        after = commit(self.folder(table), table, self.snapshot(table), change, run_id)
        self._seen[table.name] = after.version
        self.remembered(table, "snapshot", lambda: after)
        return after.version

    def swap_files(self, table: Table, added: Sequence[DataFile], removed: Sequence[DataFile]) -> None:
        """Add files that workers wrote and remove others, in one commit."""
        self.commit(table, Change(added, removed))

    def replace(self, table: Table, records: Sequence[Mapping[str, Any]]) -> None:
        """Make these records the whole of a small table."""
        added = write_data_files(self.run_folder(table), table, [pa.Table.from_pylist(records, table.schema)])
        self.swap_files(table, added, self.aside().files(table))

    def replace_results(self, tables: Sequence[Table], study: str, written: Sequence[Mapping[str, DataFile]]) -> None:
        """Make the files that tasks wrote for each table, if any, all that it holds of the study."""
        retired = (table for table in tables_of(tables[0].writer) if table.replaced_by) if tables else ()
        tables = [
            *(table for table in retired if self.has(table)),
            *(table for table in tables if not table.replaced_by),
        ]
        for table in tables:
            self._check_only_results(table, study)
        for table in tables:
            new = [files[table.name] for files in written if table.name in files]
            self.swap_files(table, new, self.aside().files(table, study))

    def _check_only_results(self, table: Table, study: str) -> None:
        others = [file for file in self.aside().files(table, study) if not is_run_file(self.folder(table), file.path)]
        run_ids = (rows["run_id"].fill_null("") for file in others for rows in read_batches(file, table))
        if foreign := sum(len(ids) - len(ids.filter(pc.match_substring_regex(ids, RUN_ID))) for ids in run_ids):
            raise InputError(
                f"{self.folder(table)}: the study {study!r} has {counted(foreign, 'row')} that no run of gridlife "
                "wrote, and a run replaces all of a study's results. Move those rows elsewhere, and run the job again."
            )
