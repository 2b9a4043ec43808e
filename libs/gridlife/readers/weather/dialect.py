"""A dialect is what a format's module says about a file. The rest is worked out in the same way for all formats."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.core.zones import fixed_zone
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.names import role_of


def is_on_earth(north_deg: float, east_deg: float) -> bool:
    """Return whether these are a latitude and a longitude, which may run from -180 or from 0."""
    return abs(north_deg) <= 90 and -180 <= east_deg <= 360


def signed_longitude(east_deg: float) -> float:
    return east_deg - 360 if east_deg > 180 else east_deg


class WindComponents(NamedTuple):
    east_column: int
    north_column: int
    height_m: float


@dataclass(frozen=True)
class Place:
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None

    @classmethod
    def parse(cls, table: Table, latitude: str, longitude: str, elevation: str = "") -> "Place":
        north, east, up = map(loose_number, (latitude, longitude, elevation))
        if not is_on_earth(north, east):
            raise InputError(
                f"{table.path}: the file's place, {latitude!r} north and {longitude!r} east, is not on Earth."
            )
        return cls(north, signed_longitude(east), None if math.isnan(up) else up)


@dataclass(frozen=True)
class Dialect:
    """This describes a file's format.

    `labels` restates its headers in usual words, and an empty label hides a column.
    """

    name: str
    header: Header
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Further columns with a role that no usual name gives.
    roles: Mapping[str, int] = field(default_factory=dict)
    #: Units that no header could state.
    units: Mapping[str, Unit] = field(default_factory=dict)
    wind_components: WindComponents | None = None
    place: Place = Place()
    zone: dt.tzinfo | None = None
    wind_height_m: float | None = None
    #: The time from a stamp to the moment that its irradiance stands for.
    sun_offset_s: float = 0.0
    typical_year: Literal["no", "yes", "if years mix"] = "no"
    #: A pattern for the lines below the data that are not rows.
    footer: str | None = None
    notes: Sequence[Note] = ()
    #: Its columns are the user's own choice, so they are also known by the words in them and judged by their values.
    is_open: bool = False
    #: A zone in free text above the header, which --timezone beats; or the line there that leaves the zone unclear.
    zone_above: dt.tzinfo | None = None
    unclear_zone: str | None = None
    #: The number that stands for no value, by header. That under None is for all columns.
    missing_codes: Mapping[str | None, float] = field(default_factory=dict)

    def label(self, column: int) -> str:
        return self._restated.get(squash(self.header.names[column]), self.header.labels[column])

    @cached_property
    def _restated(self) -> dict[str, str]:
        return {squash(name): label for name, label in self.labels.items()}


def row_starting(table: Table, *cells: str) -> int | None:
    """Return the index of the first row of the head that starts with these cells, in any case and punctuation."""
    wanted = [squash(cell) for cell in cells]
    for index, row in enumerate(table.head):
        start = [squash(row.cell(column)) for column in range(len(cells))]
        if start == wanted:
            return index
    return None


def header_after(table: Table, index: int) -> Header:
    """Take for the header the first row below `index` that names a part of a time."""
    for below in range(index + 1, len(table.head)):
        if {"time", "date", "year"} & set(map(role_of, table.head[below].cells)):
            return Header.at(table, below)
    raise InputError(f"{table.path}: no header row follows the file's metadata. Is it cut short?")


def pairs(table: Table, index: int) -> dict[str, str]:
    """Read a row of names over a row of values, and return the values by squashed name."""
    return {squash(name): table.row(index + 1).cell(column) for column, name in enumerate(table.row(index).cells)}


def zone_of_hours(table: Table, text: str) -> dt.timezone:
    hours = loose_number(text)
    if not abs(hours) <= 14:
        raise InputError(f"{table.path}: the file's time zone, {text!r}, is not a number of hours from UTC.")
    return fixed_zone(hours)
