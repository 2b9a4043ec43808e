"""To a reader, every kind of file is a table, with a head to recognise and a body to read in batches."""

import csv
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gridlife.core.arrays import Integers
from gridlife.core.errors import InputError
from gridlife.core.limits import HEAD_ROWS, MAX_COLUMNS
from gridlife.core.notes import Note
from gridlife.readers.byte_streams import Piece

BATCH_ROWS = 200_000


class Row(NamedTuple):
    """This is one row. Lines count from 1, as in an editor or a spreadsheet."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Return the number of cells up to the last one that holds something."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


class Body(NamedTuple):
    """This says which rows and columns to read. A row needs `width` cells, and may fill up to `widest`."""

    first_line: int
    width: int
    columns: tuple[int, ...]
    widest: int = 0


@dataclass
class Batch:
    """This holds some rows. Columns are text, except where the file has types of its own."""

    lines: Integers
    columns: dict[int, pa.Array]
    #: The row on a line, as it stood.
    text_of: Callable[[int], str]
    #: The line and the fault of each row that has no place in `columns`.
    malformed: list[tuple[int, str]] = field(default_factory=list)
    last_line: int = 0


class Table(ABC):
    """This is a file's table. `head` holds the first rows that are not empty."""

    def __init__(self, path: Path, head: list[Row], sheet: str | None = None) -> None:
        self.path = path
        self.head = head
        self.sheet = sheet
        widest = next((row for row in head if row.width > MAX_COLUMNS), None)
        if widest:
            raise InputError(f"{path}, line {widest.line}: over the limit of {MAX_COLUMNS:,} columns.")

    @abstractmethod
    def batches(self, body: Body, piece: Piece | None = None) -> Iterator[Batch]:
        """Yield the rows of the body. In a piece, lines count from the piece's start."""

    def pieces(self, size_bytes: int, /) -> list[Piece]:
        """Split the file into stretches of about this size. Return none if it must be read in one go."""
        return []

    def notes(self) -> list[Note]:
        """Return what the user should know of how the rows read so far were decoded."""
        return []

    def row(self, index: int) -> Row:
        """Return a row of the head, or an empty one."""
        return self.head[index] if index < len(self.head) else Row(0, [])


class MemoryTable(Table):
    """This holds rows that are all at hand: a sheet, or a small file in a layout of its own."""

    def __init__(self, path: Path, rows: Sequence[Row], sheet: str | None = None, texts: Sequence[str] = ()) -> None:
        self._rows = [row for row in rows if row.width]
        self._texts = texts
        super().__init__(path, self._rows[:HEAD_ROWS], sheet)

    def batches(self, body: Body, piece: Piece | None = None) -> Iterator[Batch]:
        rows = [row for row in self._rows if row.line >= body.first_line]
        for first in range(0, len(rows), BATCH_ROWS):
            by_line = {row.line: row for row in rows[first : first + BATCH_ROWS]}

            def text_of(line: int, by_line: dict[int, Row] = by_line) -> str:
                return self._texts[line - 1] if self._texts else as_csv_line(by_line[line].cells)

            yield batch_of_rows(list(by_line.values()), body, text_of)


def shape_fault(row: Row, body: Body) -> str | None:
    """Return the reason to reject a row that has too few or too many cells, or None."""
    is_short = len(row.cells) < body.width
    is_long = row.width > body.width and len(row.cells) > body.widest
    if not (is_short or is_long):
        return None
    cells = min(len(row.cells), max(row.width, body.width))
    return f"{cells} cells where the header has {body.width}"


def batch_of_rows(rows: list[Row], body: Body, text_of: Callable[[int], str]) -> Batch:
    good = []
    malformed = []
    for row in rows:
        fault = shape_fault(row, body)
        if fault:
            malformed.append((row.line, fault))
        else:
            good.append(row)
    columns = {column: pa.array([row.cells[column] or None for row in good], pa.string()) for column in body.columns}
    return Batch(np.array([row.line for row in good], np.int64), columns, text_of, malformed)


def as_csv_line(cells: Sequence[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(cells)
    return text.getvalue()
