"""Read the Baseline Surface Radiation Network's station-to-archive files, and PANGAEA's tables of them. Times are UTC.

An archive file is a month of numbered records (GCOS-174). Record 0001 gives the month, and 0004 the place, counted
from the South Pole and from 180° west. Record 0100 has two lines a minute: GHI on the first, the air on the second.
"""

import datetime as dt
import re
from itertools import pairwise

from gridlife.core.errors import InputError
from gridlife.readers.delimited import DelimitedTable
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import MemoryTable, Row, Table
from gridlife.readers.weather.dialect import Dialect, Place, header_after

_RECORD = re.compile(r"\*[UC](\d{4})\s*")
_NAMES = ["year", "month", "day", "hour", "minute", "ghi (W/m2)", "temperature (C)"]


def recognise(table: Table) -> Dialect | None:
    if not isinstance(table, DelimitedTable):
        return None
    if re.fullmatch(r"\*[UC]0001", table.row(0).cell(0)):
        return _archive(table)
    return _pangaea(table) if table.row(0).cell(0).startswith("/* DATA DESCRIPTION") else None


def _archive(table: DelimitedTable) -> Dialect:
    lines = list(table.stream.lines())
    records: dict[str, list[tuple[int, str]]] = {}
    record = records.setdefault("", [])
    for line, text in enumerate(lines, 1):
        start = _RECORD.fullmatch(text)
        if start:
            record = records.setdefault(start[1], [])
        else:
            record.append((line, text))
    try:
        _, month, year = records["0001"][0][1].split()[:3]
        north, east, elevation = records["0004"][5][1].split()[:3]
        minutes = records["0100"]
    except (KeyError, IndexError, ValueError):
        raise InputError(f"{table.path}: a BSRN file needs its records 0001, 0004 and 0100. Is it cut short?") from None

    rows = []
    for (line, text), (_, below) in pairwise([*minutes, (0, "")]):
        if not text[:9].strip():  # a second line
            continue
        first = text.split()
        second = [] if below[:9].strip() else below.split()
        if (len(first), len(second)) == (10, 11) and first[1].isdigit():
            day, minute_of_day, ghi = first[:3]
            hour, minute = divmod(int(minute_of_day), 60)
            first = [year, month, day, str(hour), str(minute), ghi, second[8]]
        rows.append(Row(line, first if len(first) == len(_NAMES) and second else first[:1]))
    place = Place.parse(table, f"{loose_number(north) - 90:.3f}", f"{loose_number(east) - 180:.3f}", elevation)
    return Dialect(
        "BSRN", Header(MemoryTable(table.path, rows, texts=lines), 0, _NAMES, _NAMES, 1), place=place, zone=dt.UTC
    )


def _pangaea(table: Table) -> Dialect | None:
    end = next((k for k, row in enumerate(table.head) if row.cell(0) == "*/"), None)
    if end is None or not any(cell.startswith("SWD [") for cell in table.row(end + 1).cells):
        return None
    about = " ".join(cell for row in table.head[:end] for cell in row.cells)
    place = re.search(r"LATITUDE: (\S+) \* LONGITUDE: (\S+)(?:.*?ELEVATION: (\S+))?", about)
    labels = {"SWD [W/m**2]": "ghi (W/m2)", "T2 [°C]": "temperature at 2m (C)"}
    stated = Place.parse(table, place[1], place[2], place[3] or "") if place else Place()
    return Dialect("BSRN", header_after(table, end), labels, place=stated, zone=dt.UTC)
