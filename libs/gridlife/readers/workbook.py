"""Read a spreadsheet, as a table for each sheet."""

import datetime as dt
import io
import re
import zipfile
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from gridlife.core.errors import InputError, suggestion
from gridlife.core.limits import MAX_WHOLE_FILE_BYTES, MAX_WORKBOOK_CELLS, MIB
from gridlife.readers.byte_streams import whole_file
from gridlife.readers.table import MemoryTable, Row, Table


def read_sheets(path: Path, chosen: str | None) -> list[Table]:
    """Read every sheet, or the chosen one."""
    content = whole_file(path)
    try:
        if content.startswith(b"PK"):
            _check_size(path, zipfile.ZipFile(io.BytesIO(content)))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if chosen is not None:
            names = [name for name in names if name.strip().casefold() == chosen.strip().casefold()]
            if not names:
                raise InputError(f"{path}: no sheet {chosen!r}. {suggestion(chosen, workbook.sheet_names)}")
        sheets = {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: not a workbook that can be read ({error}). If it is a zip archive, unpack it. "
            "If it has a password, save it without one."
        ) from None
    tables: list[Table] = []
    for name, sheet in sheets.items():
        rows = [Row(line, list(map(_as_text, cells))) for line, cells in enumerate(sheet, 1)]
        tables.append(MemoryTable(path, rows, name))
    return tables


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_WHOLE_FILE_BYTES:
        raise InputError(f"{path}: unpacks to over the limit of {MAX_WHOLE_FILE_BYTES // MIB:,} MiB. Save it as CSV.")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                corner = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', sheet.read(4096))
            # A sheet is held as a full rectangle, so one far-off cell can ask for all the memory there is.
            if corner and int(corner[2]) * _column_number(corner[1]) > MAX_WORKBOOK_CELLS:
                raise InputError(
                    f"{path}: a sheet spans over the limit of {MAX_WORKBOOK_CELLS:,} cells. Save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_text(cell: object) -> str:
    """Write a cell as a clean CSV file would hold it."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, dt.datetime):
        # A serial date is a fraction of a day, which misses the second by a hair.
        whole = (cell + dt.timedelta(milliseconds=500)).replace(microsecond=0)
        return (whole if abs(whole - cell) <= dt.timedelta(milliseconds=10) else cell).isoformat(" ")
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
