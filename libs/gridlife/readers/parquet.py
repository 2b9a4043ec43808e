"""Read Parquet files. The column names stand on line 0, so that a line is a row's number."""

import json
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridlife.core.errors import InputError
from gridlife.core.paths import opened_parquet
from gridlife.core.stores import StoreError
from gridlife.readers.byte_streams import Piece
from gridlife.readers.extract import extract_of, size_bytes
from gridlife.readers.table import BATCH_ROWS, Batch, Body, Row, Table, as_csv_line

# pandas stores an index with no name under this one.
_UNNAMED_INDEX = "__index_level_0__"
_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
#: The years 1 to 9999, in days since 1970, with a day to spare for any zone.
_FIRST_DAY = -719_161
_LAST_DAY = 2_932_896
_TICKS_PER_DAY = {"s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}


class ParquetTable(Table):
    """This reads one file, or the parts of an extract."""

    def __init__(self, path: Path) -> None:
        self.path = path
        extract = extract_of(path)
        self._parts = extract.parts if extract else (path,)
        with self._opened(self._parts[0]) as file:
            self._names = file.schema_arrow.names
            first = next(_decoded(file, file.iter_batches(20)), None)
        rows = [] if first is None else zip(*(column.to_pylist() for column in first.columns), strict=True)
        header = Row(0, ["index" if name == _UNNAMED_INDEX else name for name in self._names])
        samples = [Row(line, ["" if cell is None else str(cell) for cell in row]) for line, row in enumerate(rows, 1)]
        super().__init__(path, [header, *samples])

    @contextmanager
    def _opened(self, part: Path) -> Iterator[pq.ParquetFile]:
        try:
            with opened_parquet(part) as file:
                yield file
        except StoreError:
            raise
        except (pa.ArrowException, OSError):
            raise InputError(f"{self.path}: the Parquet file is cut short or damaged.") from None

    def pieces(self, piece_bytes: int) -> list[Piece]:
        """Split the table by row groups; or by parts, where there are several."""
        with self._opened(self._parts[0]) as file:
            units = file.num_row_groups if len(self._parts) == 1 else len(self._parts)
        count = min(units, size_bytes(self.path) * 4 // piece_bytes)  # as text it would be about four times the size
        return [Piece(units * k // count, units * (k + 1) // count) for k in range(count)] if count > 1 else []

    def _record_batches(self, names: list[str], piece: Piece | None) -> Iterator[pa.RecordBatch]:
        is_one_file = len(self._parts) == 1
        parts = self._parts[piece.start : piece.stop] if piece and not is_one_file else self._parts
        groups = range(piece.start, piece.stop) if piece and is_one_file else None
        for part in parts:
            with self._opened(part) as file:
                yield from _decoded(file, file.iter_batches(BATCH_ROWS, row_groups=groups, columns=names))

    def batches(self, body: Body, piece: Piece | None = None) -> Iterator[Batch]:
        line = 1
        names = [self._names[column] for column in body.columns]
        for rows in self._record_batches(names, piece):

            def text_of(at: int, rows: pa.RecordBatch = rows, first: int = line) -> str:
                return as_csv_line([column[at - first].as_py() for column in rows.columns])

            columns = {column: _plain(rows[name]) for column, name in zip(body.columns, names, strict=True)}
            yield Batch(np.arange(line, line + len(rows)), columns, text_of, last_line=line + len(rows) - 1)
            line += len(rows)


def _decoded(file: pq.ParquetFile, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Turn lengths of time into text that states their units, and empty the times that are infinite."""
    intervals = _interval_types(file)
    for rows in batches:
        names = rows.schema.names
        columns = [_decoded_column(cells, intervals.get(name)) for name, cells in zip(names, rows.columns, strict=True)]
        yield pa.record_batch(columns, names=names)


def _interval_types(file: pq.ParquetFile) -> dict[str, str]:
    """Find the intervals that Arrow reads as bare bytes or numbers: Parquet's own, and Spark's."""
    found = {column.path: "parquet" for column in file.schema if column.converted_type == "INTERVAL"}
    spark_schema = json.loads((file.metadata.metadata or {}).get(_SPARK_SCHEMA, "{}"))
    for field in spark_schema.get("fields", []):
        if str(field["type"]).startswith(("interval year", "interval month")):
            found[field["name"]] = "months"
        elif str(field["type"]).startswith("interval "):
            found[field["name"]] = "microseconds"
    return found


def _decoded_column(cells: pa.Array, interval_type: str | None) -> pa.Array:
    if interval_type == "parquet":
        return _written(cells, lambda cell: "{} months {} days {} ms".format(*struct.unpack("<3i", cell)))
    if interval_type == "months":
        return _written(cells, "{} months".format)
    if interval_type == "microseconds" or pa.types.is_duration(cells.type):
        return _written(cells.cast(pa.duration("us"), safe=False), str)
    if pa.types.is_date32(cells.type):
        return _on_calendar(cells, cells.view(pa.int32()), ticks_per_day=1)
    if pa.types.is_timestamp(cells.type) and cells.type.unit in _TICKS_PER_DAY:
        return _on_calendar(cells, cells.view(pa.int64()), _TICKS_PER_DAY[cells.type.unit])
    return cells


def _written(cells: pa.Array, write: Callable[[Any], str]) -> pa.Array:
    return pa.array([None if cell is None else write(cell) for cell in cells.to_pylist()], pa.string())


def _on_calendar(times: pa.Array, ticks: pa.Array, ticks_per_day: int) -> pa.Array:
    """Empty the times that no calendar holds. A database stores `infinity` as the largest number."""
    is_outside = pc.or_(pc.less(ticks, _FIRST_DAY * ticks_per_day), pc.greater_equal(ticks, _LAST_DAY * ticks_per_day))
    return pc.if_else(is_outside, None, times) if is_outside.true_count else times


def _plain(column: pa.Array) -> pa.Array:
    """Leave numbers and instants as they are, and turn everything else into text."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type) or pa.types.is_timestamp(column.type):
        return column
    if pa.types.is_decimal(column.type) and column.type.scale > 0:  # as text, 12.000 could be twelve thousand
        return as_text(column).cast(pa.float64())
    return as_text(column)


def as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return _written(column, str)
