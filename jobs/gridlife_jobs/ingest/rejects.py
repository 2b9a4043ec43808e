"""Carries rejected rows from the executors to the table `rejects`."""

import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridlife.core.paths import arrow_target, opened_parquet
from gridlife.readers.rows import Reject
from gridlife_jobs.ingest.tables import REJECTS
from gridlife_jobs.lake.data_files import DataFile, without_sources, write_data_files
from gridlife_jobs.lake.lake import Lake


def replace_rejects(lake: Lake, source_ids: Collection[int], rows: Iterable[pa.Table]) -> None:
    """Make `rows` all the rejects of these sources. The table is left alone if they have none and had none."""
    folder = lake.run_folder(REJECTS)
    stored = lake.files(REJECTS)
    staying: set[DataFile] = set()
    for file in stored:
        staying.update(without_sources(REJECTS, source_ids, folder, file))
    added = [*staying.difference(stored), *write_data_files(folder, REJECTS, rows)]
    removed = list(set(stored) - staying)
    if added or removed or not lake.has(REJECTS):
        lake.swap_files(REJECTS, added, removed)


def reject_rows(rejects: Collection[Reject], path: Path, source_id: int, target_table: str) -> pa.Table:
    """Return a source's rejects as rows of the table `rejects`."""
    source = {"source_file": str(path.resolve()), "source_id": source_id, "target_table": target_table}
    rows = [{"line": line, "reason": reason, "row": text, **source} for line, reason, text in rejects]
    return pa.Table.from_pylist(rows, REJECTS.schema)


class RejectsFile:
    """A Parquet file of one task's rejects. It is made at the first reject, and until then `path` is None."""

    def __init__(self, folder: Path, source_file: Path, source_id: int, target_table: str) -> None:
        self._folder = folder
        self._source_file = source_file
        self._source_id = source_id
        self._target_table = target_table
        self._writer: pq.ParquetWriter | None = None
        self._open = ExitStack()
        self.path: Path | None = None

    def add(self, rejects: Collection[Reject]) -> None:
        """Append these rejects to the file."""
        if not rejects:
            return
        if self._writer is None:
            self.path = self._folder / f"rejects-{uuid.uuid4().hex}.parquet"
            target = self._open.enter_context(arrow_target(self.path))
            self._writer = self._open.enter_context(pq.ParquetWriter(target, REJECTS.schema))
        self._writer.write_table(reject_rows(rejects, self._source_file, self._source_id, self._target_table))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def read_rejects_file(path: Path, lines_before: int) -> Iterator[pa.Table]:
    """Yield the rows of a `RejectsFile`, with the lines before its piece added to their numbers."""
    with opened_parquet(path) as file:
        for rows in map(pa.table, file.iter_batches()):
            yield rows.set_column(rows.schema.get_field_index("line"), "line", pc.add(rows["line"], lines_before))
