"""Read NOAA's SURFRAD daily files, which have a name, a place, and then columns set apart by spaces. Times are UTC.

West longitude is written positive. Each value has a flag, 1 for bad. Missing is -9999.9. Wind is at 10 m.
"""

import datetime as dt
import re

from gridlife.readers.delimited import DelimitedTable
from gridlife.readers.headers import Header
from gridlife.readers.table import MemoryTable, Row, Table
from gridlife.readers.weather.dialect import Dialect, Place

_PLACE = re.compile(r"\s*(-?[\d.]+)\s+-?([\d.]+)\s+(-?\d+) m version \d+\s*")
_TIME = {"year": 0, "month": 2, "day": 3, "hour": 4, "minute": 5}
_VALUES = {"ghi (W/m2)": 8, "temperature (C)": 38, "wind speed at 10m (m/s)": 42}
_FIELDS = 48


def recognise(table: Table) -> Dialect | None:
    if not isinstance(table, DelimitedTable):
        return None
    place = _PLACE.fullmatch(" ".join(table.row(1).cells))
    if not place:
        return None
    lines = list(table.stream.lines())
    rows = [Row(line, _cells(text.split())) for line, text in enumerate(lines, 1) if line > table.row(1).line]
    names = [*_TIME, *_VALUES]
    return Dialect(
        "SURFRAD",
        Header(MemoryTable(table.path, rows, texts=lines), 0, names, names, 1),
        place=Place.parse(table, place[1], f"-{place[2]}", place[3]),
        zone=dt.UTC,
    )


def _cells(fields: list[str]) -> list[str]:
    """Pick the fields that are read. A line of the wrong length is cut to one cell, so that it is rejected."""
    if len(fields) != _FIELDS:
        return fields[:1]
    values = ["" if fields[column + 1] == "1" else fields[column] for column in _VALUES.values()]
    return [*(fields[column] for column in _TIME.values()), *values]
