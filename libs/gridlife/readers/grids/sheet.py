"""Read a small table of a grid whole. No row of a grid can be left out, so any fault stops with the row's place."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from gridlife.adequacy.grid import plain_id
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.readers.delimited import points_may_group
from gridlife.readers.headers import Header, listed
from gridlife.readers.numbers import Decimal, decide_decimal, parse_numbers
from gridlife.readers.opening import NoHeaderError, read_table
from gridlife.readers.options import ReadOptions
from gridlife.readers.table import Batch, Table


@dataclass(frozen=True)
class Sheet:
    path: Path
    lines: Integers
    cells: Mapping[str, pa.Array]
    decimal: Decimal = "point"
    #: What its rows are called, if the file has several tables.
    kind: str | None = None
    #: The file's headers that were not asked for.
    others: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        if not self.lines[row]:
            return f"{self.path}, {self.kind} {self.texts('NAME')[row]!r}"
        return f"{self.path}, line {self.lines[row]}" + (f" ({self.kind} row {row + 1})" if self.kind else "")

    def texts(self, name: str) -> list[str]:
        return [(text or "").strip() for text in self.cells[name].cast(pa.string()).to_pylist()]

    def refuse(self, name: str, faulty: Flags | Sequence[bool], what: str) -> None:
        """Stop at the first faulty row, if there is one. `what` ends the sentence about its cell."""
        rows = np.flatnonzero(faulty)
        if len(rows):
            text = self.texts(name)[rows[0]]
            fault = f"{text[:40]!r} {what}" if text else "is empty"
            raise InputError(f"{self.place(rows[0])}: {name} {fault}.")

    def numbers(self, name: str, least: float = -1e9, most: float = 1e9, needed: Flags | bool = True) -> Floats:
        """Read a column of numbers. It has NaN where a cell that is not needed is empty, or there is no such column."""
        if name not in self.cells:
            return np.full(len(self), np.nan)
        values, unreadable = parse_numbers(self.cells[name], self.decimal)
        self.refuse(name, (unreadable & ~np.isinf(values)) | (np.isnan(values) & needed), "is not a number")
        self.refuse(name, values < least, f"is below {least:g}")
        self.refuse(name, values > most, f"is above {most:g}")
        return np.array(values)

    def ids(self, name: str) -> list[str]:
        return [plain_id(text) for text in self.texts(name)]

    def unique_ids(self, name: str) -> list[str]:
        ids = self.ids(name)
        first = {asset_id: row for row, asset_id in reversed(list(enumerate(ids)))}
        is_faulty = [not asset_id or first[asset_id] != row for row, asset_id in enumerate(ids)]
        self.refuse(name, is_faulty, "is on an earlier row too")
        return ids

    def buses(self, name: str, known: Sequence[str]) -> list[int]:
        """Read a column of buses, as their positions among the `known` ids."""
        places = {bus: place for place, bus in enumerate(known)}
        ids = self.ids(name)
        self.refuse(name, [asset_id not in places for asset_id in ids], "is not one of the grid's buses")
        return [places[asset_id] for asset_id in ids]


def read_sheet(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Sheet:
    """Read the named columns. The header is the first row that has the first required name."""

    def header_of(table: Table) -> Header:
        for index, row in enumerate(table.head):
            if squash(required[0]) in {squash(cell) for cell in row.cells}:
                return Header.at(table, index)
        raise NoHeaderError(f"{path}: no column {required[0]!r}. It needs {listed(required)}.")

    header = read_table(path, ReadOptions(), header_of)
    places = {}
    for name in (*required, *optional):
        columns = header.find(name)
        if columns:
            places[name] = columns[0]
    lacking = [name for name in required if name not in places]
    if lacking:
        raise InputError(f"{header.place}: no column {lacking[0]!r}. It has {listed(header.names)}.")
    others = tuple(name for column, name in enumerate(header.names) if name and column not in places.values())
    return _sheet_of(path, header, places, others, has_thousands=False)


def read_whole_sheet(path: Path, is_known: Callable[[str], bool], wanted: str) -> Sheet:
    """Read every column, by its header with any unit beneath it. The header is the first row with a known name."""

    def header_of(table: Table) -> Header:
        for index, row in enumerate(table.head):
            # A title may hold a known word too, but is narrower than the rows below it.
            if any(map(is_known, row.cells)) and row.width >= min(table.row(index + 1).width, 2):
                return Header.at(table, index)
        raise NoHeaderError(f"{path}: no header was found. It needs {wanted}.")

    header = read_table(path, ReadOptions(), header_of)
    labels = [label.strip() for label in header.labels]
    twice = [label for label, count in Counter(labels).items() if label and count > 1]
    if twice:
        raise InputError(f"{header.place}: two columns are headed {twice[0]!r}. Rename one.")
    places = {label: k for k, label in enumerate(labels) if label or k == 0}
    return _sheet_of(path, header, places, (), has_thousands="loadpu" not in map(squash, labels))


def _sheet_of(
    path: Path, header: Header, places: Mapping[str, int], others: tuple[str, ...], has_thousands: bool
) -> Sheet:
    batches = list(header.table.batches(header.body(places.values())))
    faults = [fault for batch in batches for fault in batch.malformed]
    if faults:
        line, fault = faults[0]
        raise InputError(f"{path}, line {line}: {fault}.")
    cells = {
        name: pa.concat_arrays([batch.columns[column] for batch in batches] or [pa.array([], pa.string())])
        for name, column in places.items()
    }
    filled = np.concatenate([np.zeros(0, np.bool_), *map(_filled_rows, batches)])
    cells = {name: column.filter(filled) for name, column in cells.items()}
    decimal = _decimal_of(path, header.table, cells, has_thousands)
    lines = np.concatenate([np.zeros(0, np.int64), *(batch.lines for batch in batches)])
    return Sheet(path, lines[filled], cells, decimal, others=others)


def _decimal_of(path: Path, table: Table, cells: Mapping[str, pa.Array], has_thousands: bool) -> Decimal:
    """Decide the decimal mark. A load of 1,234 may be either, but nobody groups the thousands of a rate."""
    numbers = [column for column in cells.values() if not _is_dates(column)]
    try:
        return decide_decimal(path, [numbers], has_thousands and points_may_group(table))
    except InputError as error:
        if not has_thousands:
            return "comma"
        cause = str(error).split(" Give --")[0]
        raise InputError(f"{cause} Save the numbers with no mark between thousands, or with two decimals.") from None


def _is_dates(column: pa.Array) -> bool:
    """Return whether a column holds dates such as 31.01.2031, whose points would pass for decimal ones."""
    return bool(len(column) and re.match(r"\s*\d\d?\.\d\d?\.\d\d", str(column[0].as_py())))


def _filled_rows(batch: Batch) -> Flags:
    """Flag the rows that hold something. A spreadsheet saves an empty row as its separators."""
    first = next(iter(batch.columns.values())).cast(pa.string()).to_pylist()
    rows = zip(first, batch.lines.tolist(), strict=True)
    filled = [bool((cell or "").strip() or any(map(str.isalnum, batch.text_of(line)))) for cell, line in rows]
    return np.array(filled, np.bool_)


def file_named(folder: Path, *parts: str) -> Path | None:
    """Find the file at this path, in any case, gzipped or not, and a table in any of its formats."""
    stem = parts[0].casefold().removesuffix(".csv")
    names = [parts[0].casefold(), *(stem + end for end in (".csv.gz", ".tsv", ".txt", ".xlsx", ".xls", ".parquet"))]
    by_name = {path.name.casefold(): path for path in sorted(folder.iterdir())} if folder.is_dir() else {}
    file = next((by_name[name] for name in names if name in by_name), None)
    return file_named(file, *parts[1:]) if file and len(parts) > 1 else file
