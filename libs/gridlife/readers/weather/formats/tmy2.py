"""Typical Meteorological Year 2: fixed columns, temperature and wind in tenths, and hours as in TMY3."""

import re

from gridlife.core.quantities import TEMPERATURE, WIND
from gridlife.readers.delimited import DelimitedTable
from gridlife.readers.headers import Header
from gridlife.readers.table import MemoryTable, Row, Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.dialect import Dialect, Place, zone_of_hours

_STATION = re.compile(r" ?\d{5} .{22} \w\w +(-?\d+) ([NS]) +(\d+) +(\d+) ([EW]) +(\d+) +(\d+) +(-?\d+) *")
_FIELDS = {
    "month": slice(3, 5),
    "day": slice(5, 7),
    "hour": slice(7, 9),
    "ghi": slice(17, 21),
    "temperature": slice(67, 71),
    "wind speed": slice(95, 98),
}


def recognise(table: Table) -> Dialect | None:
    if not isinstance(table, DelimitedTable) or not (station := _STATION.fullmatch(table.row(0).cells[0])):
        return None
    lines = list(table.stream.lines())
    rows = [
        Row(line, [f"19{text[1:3]}", *(text[field] for field in _FIELDS.values() if len(text) >= field.stop)])
        for line, text in enumerate(lines, 1)
        if line > table.row(0).line and text.strip()
    ]
    north = (int(station[3]) + int(station[4]) / 60) * (1 if station[2] == "N" else -1)
    east = (int(station[6]) + int(station[7]) / 60) * (1 if station[5] == "E" else -1)
    names = ["year", *_FIELDS]
    return Dialect(
        "TMY2",
        Header(MemoryTable(table.path, rows, texts=lines), 0, names, names, 1),
        units={TEMPERATURE: Unit("0.1 °C", 0.1), WIND: Unit("0.1 m/s", 0.1)},
        place=Place(north, east, float(station[8])),
        zone=zone_of_hours(table, station[1]),
        wind_height_m=10.0,
        sun_offset_s=-1800.0,
        typical_year="yes",
    )
