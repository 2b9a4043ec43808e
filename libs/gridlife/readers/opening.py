"""Open a file by what it holds, whatever its name ends in."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import TypeVar

from gridlife.core.errors import InputError, NoRowsError
from gridlife.readers.byte_streams import first_bytes
from gridlife.readers.delimited import DelimitedTable
from gridlife.readers.json_records import is_json, read_records
from gridlife.readers.options import ReadOptions
from gridlife.readers.table import Table
from gridlife.readers.text_encodings import file_encoding

T = TypeVar("T")

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REFUSED = {
    b"%PDF": "a PDF",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"GRIB": "a GRIB file",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"<": "HTML or XML",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}


class NoHeaderError(InputError):
    """A table does not hold what the reader looks for. Another sheet may."""


def read_table(path: Path, options: ReadOptions, understand: Callable[[Table], T]) -> T:
    """Return what `understand` makes of the file's table, or of the one sheet that it can make something of."""
    tables = [table for table in _tables(path, options) if table.head]
    if not tables:
        raise NoRowsError(f"{path}: the file is empty.")
    understood = {}
    complaints = []
    for table in tables:
        try:
            understood[table.sheet] = understand(table)
        except NoHeaderError as complaint:
            complaints.append((len(table.head), complaint))
    if len(understood) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, understood))} could each be meant. Choose with --sheet."
        )
    if not understood:
        if isinstance(tables[0], DelimitedTable):
            for rival in tables[0].rivals():
                with suppress(NoHeaderError):
                    return understand(rival)
        if all(map(_is_only_header, tables)):  # some columns are known only by their values
            raise NoRowsError(f"{path}: the file has a header but no rows.")
        # The longest sheet is the likeliest to be meant.
        _, likeliest = max(complaints, key=itemgetter(0))
        raise likeliest
    return next(iter(understood.values()))


def _is_only_header(table: Table) -> bool:
    first = table.head[0]
    return len(table.head) == 1 and first.width > 1 and not any(cell.strip()[:1].isdigit() for cell in first.cells)


def _tables(path: Path, options: ReadOptions) -> list[Table]:
    start = first_bytes(path)
    if start.startswith(_WORKBOOKS):
        from gridlife.readers.workbook import read_sheets

        return read_sheets(path, options.sheet)
    if start.startswith(b"PAR1"):
        from gridlife.readers.parquet import ParquetTable

        return [ParquetTable(path)]
    if is_json(start):
        return [read_records(path, options.encoding)]
    encoding = file_encoding(start, options.encoding)
    kind = next((kind for mark, kind in _REFUSED.items() if start.startswith(mark)), None)
    if kind is None and encoding is None and sum(byte < 9 for byte in start) > len(start) / 50:
        kind = "not text"
    if kind:
        raise InputError(
            f"{path}: this is {kind}. gridlife reads delimited text (gzipped or not), Excel, Parquet and JSON."
        )
    return [DelimitedTable(path, encoding)]
