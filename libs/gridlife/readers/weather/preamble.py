"""What the lines above a plain table's header state: its zone, its place, units, and the code for no value."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from gridlife.core.errors import InputError, or_error
from gridlife.core.labels import bracketed, squash, unbracketed
from gridlife.core.zones import fixed_zone, parse_zone
from gridlife.readers import units
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Row
from gridlife.readers.weather.dialect import Dialect, Place
from gridlife.readers.weather.names import UNITS, role_of

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_ZONE_KEY = r"time[\s_]?zone|time[\s_]reference|(?:utc|gmt)[\s_]offset|zeitzone|(?:times?|timestamps?) (?:are |is )?in"
_ZONE = re.compile(rf"(?<!local )\b(?:{_ZONE_KEY})\b[\s:=]*(.+)", re.IGNORECASE)
_OFFSET = r"(?:UTC|GMT)\s?(?:[-+−]\s?\d+(?:[:.]\d+)?)?"
_NO_VALUE = re.compile(rf"\b(?:no[\s_]?data|no[\s_]?value|missing|fill)[a-z\s_]*[\s:=]*({_NUMBER})\s*$", re.IGNORECASE)
_ANY_UNIT = (*UNITS.values(), units.ENERGY, units.IRRADIATION)


def with_preamble(dialect: Dialect) -> Dialect:
    header = dialect.header
    rows = [row for row in header.table.head if row.line < header.line]
    lines = [line.lstrip("#/* ") for line in _statements(rows)]
    zone, unclear_zone = _zone(lines)
    return replace(
        dialect,
        labels={**_labels(header, lines), **dialect.labels},
        place=_place(lines),
        zone_above=zone,
        unclear_zone=unclear_zone,
        missing_codes=_missing_codes(header, lines),
    )


def _statements(rows: list[Row]) -> Iterator[str]:
    """A line for each thing that is stated, whether as text or as a row of names over a row of values."""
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
    """TMY3's row of id, name, state, zone, latitude, longitude and elevation, which other tools copy."""
    return abs(north) <= 90 and abs(zone_h - east / 15) <= 3 and abs(elevation_m) < 9000


def _zone(lines: list[str]) -> tuple[dt.tzinfo | None, str | None]:
    """The zone; or else the line that speaks of one without fixing it."""
    for line in lines:
        if not (stated := _ZONE.search(line)) or re.match(
            r"time(stamp)?s? (are |is )?in (?!UTC|GMT|local|\w+/)", stated[0], re.I
        ):
            continue
        text = stated[1].strip()
        if name := re.match(r"\(?([A-Z][a-z]+/[A-Z][\w/]+)", text):
            zone = or_error(parse_zone, name[1])
        elif re.match(r"universal|UT\b", text, re.IGNORECASE):
            zone = dt.UTC
        elif abs(hours := loose_number(text)) <= 14:
            zone = fixed_zone(hours)
        elif offset := re.match(rf"{_OFFSET}(?![\w+-])|[-+]\d\d:\d\d", text, re.IGNORECASE):
            zone = or_error(parse_zone, offset[0])
        else:  # "CET", or Windows' "(UTC+01:00) Berlin", may or may not keep summer time
            return None, line
        return (None, line) if isinstance(zone, InputError) else (zone, None)
    return None, None


def _stated_number(lines: list[str], key: str, negative: str = "") -> float:
    pattern = rf"\b(?:{key})\b\s*(?:[(\[][^)\]]*[)\]])?[\s:=]*({_NUMBER})\s*(?:°|deg\w*)?\s*([NSEW]\b)?(\s*\d+\s*['′])?"
    for line in lines:
        if (stated := re.search(pattern, line.replace("_", " "), re.IGNORECASE)) and not stated[3]:
            value = loose_number(stated[1])
            return -abs(value) if (stated[2] or "").upper() == negative != "" else value
    return math.nan


def _place(lines: list[str]) -> Place:
    north, east = _stated_number(lines, "lat(?:itude)?", "S"), _stated_number(lines, "lon(?:g|gitude)?", "W")
    if not (abs(north) <= 90 and -180 <= east <= 360) or north == east == 0:
        return Place()
    up = _stated_number(lines, "elevation|altitude")
    return Place(north, east - 360 if east > 180 else east, None if math.isnan(up) else up)


def _about(header: Header, line: str) -> str | None:
    """The column that a line starts by naming."""
    start = squash(re.split(r"\s[-–]\s|[:=.(\[]", re.sub(r"^\d+\.\s", "", line))[0])
    return next((name for name in header.names if start and squash(unbracketed(name)) == start), None)


def _labels(header: Header, lines: list[str]) -> dict[str, str]:
    stated = {}
    for line in lines:
        if name := _about(header, line):
            stated[name] = next(filter(_is_unit, bracketed(line)), "")
        for word, unit in re.findall(r"(\w+) (?:is )?in ([^\s,;]+)", line):
            if word in header.names and _is_unit(unit):
                stated[word] = unit
    labels = dict(zip(header.names, header.labels, strict=True))
    return {
        name: f"{name} ({unit})"
        for name, unit in stated.items()
        if unit and not bracketed(labels[name]) and not role_of(name)
    }


def _is_unit(text: str) -> bool:
    return any(units.unit_named(text, known) for known in _ANY_UNIT)


def _missing_codes(header: Header, lines: list[str]) -> dict[str | None, float]:
    return {_about(header, line): loose_number(code[1]) for line in lines if (code := _NO_VALUE.search(line))}
