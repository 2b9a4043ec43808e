"""Rejected rows on their way from an executor to the `rejects` table."""

import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridlife.core.paths import arrow_target, opened_parquet
from gridlife.readers.rows import Reject
from gridlife_jobs.ingest.tables import REJECTS


def reject_rows(rejects: Collection[Reject], path: Path, source_id: int, target_table: str) -> pa.Table:
    source = {"source_file": str(path.resolve()), "source_id": source_id, "target_table": target_table}
    rows = [{"line": line, "reason": reason, "row": text, **source} for line, reason, text in rejects]
    return pa.Table.from_pylist(rows, REJECTS.schema)


class RejectsFile:
    """Made only if there is a reject; `path` is None otherwise."""

    def __init__(self, folder: Path, source_file: Path, source_id: int, target_table: str) -> None:
        self._folder, self._source = folder, (source_file, source_id, target_table)
        self._writer: pq.ParquetWriter | None = None
        self._open = ExitStack()
        self.path: Path | None = None

    def add(self, rejects: Collection[Reject]) -> None:
        if not rejects:
            return
        if self._writer is None:
            self.path = self._folder / f"rejects-{uuid.uuid4().hex}.parquet"
            target = self._open.enter_context(arrow_target(self.path))
            self._writer = self._open.enter_context(pq.ParquetWriter(target, REJECTS.schema))
        self._writer.write_table(reject_rows(rejects, *self._source))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()


def read_rejects_file(path: Path, lines_before: int) -> Iterator[pa.Table]:
    with opened_parquet(path) as file:
        for rows in map(pa.table, file.iter_batches()):
            yield rows.set_column(rows.schema.get_field_index("line"), "line", pc.add(rows["line"], lines_before))
