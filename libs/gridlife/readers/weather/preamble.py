"""Read what the lines above a plain table's header state: its zone, its place, units, and the code for no value."""

import math
import re
from dataclasses import replace

from gridlife.core.labels import bracketed, squash, unbracketed
from gridlife.readers import units
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.preamble import lines_above, stated_zone
from gridlife.readers.weather.dialect import Dialect, Place, is_on_earth, signed_longitude
from gridlife.readers.weather.names import UNITS, role_of

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_NO_VALUE = re.compile(rf"\b(?:no[\s_]?data|no[\s_]?value|missing|fill)[a-z\s_]*[\s:=]*({_NUMBER})\s*$", re.IGNORECASE)
_ANY_UNIT = (*UNITS.values(), units.ENERGY, units.IRRADIATION)


def with_preamble(dialect: Dialect) -> Dialect:
    header = dialect.header
    lines = lines_above(header)
    zone, unclear_zone = stated_zone(lines)
    return replace(
        dialect,
        labels={**_labels(header, lines), **dialect.labels},
        place=_place(lines),
        zone_above=zone,
        unclear_zone=unclear_zone,
        missing_codes=_missing_codes(header, lines),
    )


def _stated_number(lines: list[str], key: str, negative: str = "") -> float:
    """Return the number that follows a key, or NaN. `negative` is the compass letter that makes it negative."""
    pattern = rf"\b(?:{key})\b\s*(?:[(\[][^)\]]*[)\]])?[\s:=]*({_NUMBER})\s*(?:°|deg\w*)?\s*([NSEW]\b)?(\s*\d+\s*['′])?"
    for line in lines:
        stated = re.search(pattern, line.replace("_", " "), re.IGNORECASE)
        if not stated:
            continue
        number, compass_letter, arc_minutes = stated.groups()
        if arc_minutes:
            continue
        value = loose_number(number)
        is_negative = compass_letter and compass_letter.upper() == negative
        return -abs(value) if is_negative else value
    return math.nan


def _place(lines: list[str]) -> Place:
    north = _stated_number(lines, "lat(?:itude)?", "S")
    east = _stated_number(lines, "lon(?:g|gitude)?", "W")
    if not is_on_earth(north, east) or north == east == 0:
        return Place()
    up = _stated_number(lines, "elevation|altitude")
    return Place(north, signed_longitude(east), None if math.isnan(up) else up)


def _about(header: Header, line: str) -> str | None:
    """Return the header of the column that a line starts by naming."""
    unnumbered = re.sub(r"^\d+\.\s", "", line)
    start = squash(re.split(r"\s[-–]\s|[:=.(\[]", unnumbered)[0])
    if not start:
        return None
    return next((name for name in header.names if squash(unbracketed(name)) == start), None)


def _labels(header: Header, lines: list[str]) -> dict[str, str]:
    """Add to the headers that state no unit the units that the lines give them."""
    stated = {}
    for line in lines:
        name = _about(header, line)
        if name:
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
    codes = {}
    for line in lines:
        code = _NO_VALUE.search(line)
        if code:
            codes[_about(header, line)] = loose_number(code[1])
    return codes
