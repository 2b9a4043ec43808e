"""Read Typical Meteorological Year 2. It has fixed columns, temperature and wind in tenths, and hours as in TMY3."""

import re

from gridlife.core.quantities import TEMPERATURE, WIND
from gridlife.readers.delimited import DelimitedTable
from gridlife.readers.headers import Header
from gridlife.readers.table import MemoryTable, Row, Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.dialect import Dialect, Place, zone_of_hours

_STATION = re.compile(
    r" ?\d{5} .{22} \w\w +(?P<zone>-?\d+)"
    r" (?P<north_south>[NS]) +(?P<lat_deg>\d+) +(?P<lat_min>\d+)"
    r" (?P<east_west>[EW]) +(?P<lon_deg>\d+) +(?P<lon_min>\d+)"
    r" +(?P<elevation>-?\d+) *"
)
_FIELDS = {
    "month": slice(3, 5),
    "day": slice(5, 7),
    "hour": slice(7, 9),
    "ghi": slice(17, 21),
    "temperature": slice(67, 71),
    "wind speed": slice(95, 98),
}


def recognise(table: Table) -> Dialect | None:
    if not isinstance(table, DelimitedTable):
        return None
    station = _STATION.fullmatch(table.row(0).cells[0])
    if not station:
        return None
    lines = list(table.stream.lines())
    rows = [
        Row(line, [f"19{text[1:3]}", *(text[field] for field in _FIELDS.values() if len(text) >= field.stop)])
        for line, text in enumerate(lines, 1)
        if line > table.row(0).line and text.strip()
    ]
    north = _degrees(station["lat_deg"], station["lat_min"], station["north_south"] == "N")
    east = _degrees(station["lon_deg"], station["lon_min"], station["east_west"] == "E")
    names = ["year", *_FIELDS]
    return Dialect(
        "TMY2",
        Header(MemoryTable(table.path, rows, texts=lines), 0, names, names, 1),
        units={TEMPERATURE: Unit("0.1 °C", 0.1), WIND: Unit("0.1 m/s", 0.1)},
        place=Place(north, east, float(station["elevation"])),
        zone=zone_of_hours(table, station["zone"]),
        wind_height_m=10.0,
        sun_offset_s=-1800.0,
        typical_year="yes",
    )


def _degrees(degrees: str, minutes: str, is_positive: bool) -> float:
    angle = int(degrees) + int(minutes) / 60
    return angle if is_positive else -angle
