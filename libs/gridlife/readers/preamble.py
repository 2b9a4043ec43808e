"""Read what the lines above a table's header state."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import pairwise

from gridlife.core.errors import InputError, or_error
from gridlife.core.zones import fixed_zone, parse_zone
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Row

_ZONE_KEY = r"time[\s_]?zone|time[\s_]reference|(?:utc|gmt)[\s_]offset|zeitzone|(?:times?|timestamps?) (?:are |is )?in"
_ZONE = re.compile(rf"(?<!local )\b(?:{_ZONE_KEY})\b[\s:=]*(.+)", re.IGNORECASE)
_OFFSET = r"(?:UTC|GMT)\s?(?:[-+−]\s?\d+(?:[:.]\d+)?)?"


def lines_above(header: Header) -> list[str]:
    return [line.lstrip("#/* ") for line in _statements([row for row in header.table.head if row.line < header.line])]


def _statements(rows: list[Row]) -> Iterator[str]:
    """Yield a line for each thing that is stated, whether as text or as a row of names over a row of values."""
    for row, below in pairwise([*rows, Row(0, [])]):
        cells = [row.cell(column) for column in range(row.width)]
        if len(cells) > 1 and below.width > 1 and not any(re.search(r"^\W*\d|:", cell) for cell in cells):
            yield from (f"{name}: {below.cell(column)}" for column, name in enumerate(cells))
        elif len(cells) == 7 and _is_station(*map(loose_number, cells[3:])):
            yield from map(": ".join, zip(("time zone", "latitude", "longitude", "elevation"), cells[3:], strict=True))
        else:
            # A comma between digits was a decimal one.
            yield re.sub(r"(?<=\d)\t(?=\d)", ",", "\t".join(cells)).replace("\t", " ")


def _is_station(zone_h: float, north: float, east: float, elevation_m: float) -> bool:
    """Return whether these numbers could end TMY3's station row, which other tools copy.

    That row has an id, a name, a state, the zone, the latitude, the longitude and the elevation.
    """
    return abs(north) <= 90 and abs(zone_h - east / 15) <= 3 and abs(elevation_m) < 9000


def stated_zone(lines: list[str]) -> tuple[dt.tzinfo | None, str | None]:
    """Return the zone that the lines state; or else, in second place, the line that speaks of one without fixing it."""
    for line in lines:
        stated = _ZONE.search(line)
        if not stated or re.match(r"time(stamp)?s? (are |is )?in (?!UTC|GMT|local|\w+/)", stated[0], re.I):
            continue
        zone = _zone_in(stated[1].strip())
        if zone is None or isinstance(zone, InputError):
            return None, line
        return zone, None
    return None, None


def _zone_in(text: str) -> dt.tzinfo | InputError | None:
    name = re.match(r"\(?([A-Z][a-z]+/[A-Z][\w/]+)", text)
    if name:
        return or_error(parse_zone, name[1])
    if re.match(r"universal|UT\b", text, re.IGNORECASE):
        return dt.UTC
    hours = loose_number(text)
    if abs(hours) <= 14:
        return fixed_zone(hours)
    offset = re.match(rf"{_OFFSET}(?![\w+-])|[-+]\d\d:\d\d", text, re.IGNORECASE)
    if offset:
        return or_error(parse_zone, offset[0])
    # "CET", or Windows' "(UTC+01:00) Berlin", may or may not keep summer time.
    return None
