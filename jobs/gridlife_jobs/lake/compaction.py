"""Joins a table's small files into larger ones that hold the same rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gridlife_jobs.lake import data_files
from gridlife_jobs.lake.commits import Change, unknown_columns
from gridlife_jobs.lake.data_files import DataFile, concatenated, read_batches, write_data_file
from gridlife_jobs.lake.delta import Snapshot
from gridlife_jobs.lake.ownership import holds_own_rows
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import RUNS

_COMPACTED_BYTES = 32 << 20


def small_files(table: Table, snapshot: Snapshot) -> list[list[DataFile]]:
    """Return the groups of small files that a compaction would each join into one."""
    by_partition = defaultdict(list)
    for file in snapshot.files:
        by_partition[file.partition].append(file)
    groups: list[list[DataFile]] = []
    for files in by_partition.values():
        groups += _neighbours(table, snapshot, files)
    return [group for group in groups if len(group) > 1]


def _neighbours(table: Table, snapshot: Snapshot, files: list[DataFile]) -> Iterator[list[DataFile]]:
    """Yield groups of one partition's files, in order of time, that each fit into one file.

    A group never reaches across a file that stays, so that a site's files do not come to overlap in time.
    """
    group: list[DataFile] = []
    size_bytes = 0
    rows = 0
    for file in sorted(files, key=lambda file: (file.first_us or 0, file.path)):
        may_join = _may_join(table, snapshot, file)
        is_full = size_bytes + file.size_bytes > _COMPACTED_BYTES or rows + file.rows > data_files.WINDOW_ROWS
        lies_between = not may_join and file.first_us is not None
        if is_full or lies_between:
            yield group
            group = []
            size_bytes = 0
            rows = 0
        if may_join:
            group.append(file)
            size_bytes += file.size_bytes
            rows += file.rows
    yield group


def _may_join(table: Table, snapshot: Snapshot, file: DataFile) -> bool:
    if holds_own_rows(snapshot.folder, file.path):
        return True
    # Every row of `runs` is gridlife's own. A file whose name does not prove that is copied, and never deleted.
    return table is RUNS and not unknown_columns(table, snapshot, file)


def compacted(table: Table, groups: Sequence[Sequence[DataFile]], folder: Path) -> Change:
    """Write each group's rows as one file in the run's folder, and return the change that swaps those files in."""

    def join(group: Sequence[DataFile]) -> DataFile:
        parts = [rows for file in group for rows in read_batches(file, table)]
        return write_data_file(folder, table, concatenated(table, parts), group[0].partition)

    with ThreadPoolExecutor(2) as pool:
        joined = list(pool.map(join, groups))
    replaced = [file for group in groups for file in group]
    return Change(added=joined, removed=replaced, operation="OPTIMIZE")
