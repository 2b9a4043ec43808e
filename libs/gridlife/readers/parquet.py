"""Parquet files. The column names stand on line 0, so that a line is a row's number."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gridlife.errors import InputError
from gridlife.paths import opened_parquet
from gridlife.readers.streams import Piece
from gridlife.readers.table import BATCH_ROWS, Batch, Body, Row, Table, as_csv_line
from gridlife.stores import StoreError

# pandas stores an index with no name under this one.
_UNNAMED_INDEX = "__index_level_0__"


class ParquetTable(Table):
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            self._names = file.schema_arrow.names
            first = next(file.iter_batches(20), None)
        rows = [] if first is None else zip(*(column.to_pylist() for column in first.columns), strict=True)
        header = Row(0, ["index" if name == _UNNAMED_INDEX else name for name in self._names])
        samples = [Row(line, ["" if cell is None else str(cell) for cell in row]) for line, row in enumerate(rows, 1)]
        super().__init__(path, [header, *samples])

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            with opened_parquet(self.path) as file:
                yield file
        except StoreError:
            raise
        except (pa.ArrowException, OSError):
            raise InputError(f"{self.path}: the Parquet file is cut short or damaged.") from None

    def pieces(self, size_bytes: int) -> list[Piece]:
        with self._opened() as file:
            groups = file.num_row_groups
        count = min(groups, self.path.stat().st_size * 4 // size_bytes)  # as text it would be about four times the size
        return [Piece(groups * k // count, groups * (k + 1) // count) for k in range(count)] if count > 1 else []

    def batches(self, body: Body, piece: Piece | None = None) -> Iterator[Batch]:
        line = 1
        with self._opened() as file:
            names = [self._names[column] for column in body.columns]
            for rows in file.iter_batches(BATCH_ROWS, row_groups=piece and range(*piece), columns=names):

                def text_of(at: int, rows: pa.RecordBatch = rows, first: int = line) -> str:
                    return as_csv_line([column[at - first].as_py() for column in rows.columns])

                columns = {column: _plain(rows[name]) for column, name in zip(body.columns, names, strict=True)}
                yield Batch(np.arange(line, line + len(rows)), columns, text_of, last_line=line + len(rows) - 1)
                line += len(rows)


def _plain(column: pa.Array) -> pa.Array:
    """Numbers and instants stay as they are. Everything else is text."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type) or pa.types.is_timestamp(column.type):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
