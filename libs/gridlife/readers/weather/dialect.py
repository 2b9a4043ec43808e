"""What a format's module says about a file. The rest is worked out in the same way for all."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.zones import fixed_zone
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.names import role_of


@dataclass(frozen=True)
class Place:
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None

    @classmethod
    def parse(cls, table: Table, latitude: str, longitude: str, elevation: str = "") -> "Place":
        north, east, up = map(loose_number, (latitude, longitude, elevation))
        if not (abs(north) <= 90 and -180 <= east <= 360):
            raise InputError(
                f"{table.path}: the file's place, {latitude!r} north and {longitude!r} east, is not on Earth."
            )
        return cls(north, east - 360 if east > 180 else east, None if math.isnan(up) else up)


@dataclass(frozen=True)
class Dialect:
    """`labels` restates a format's own headers in usual words; an empty label hides a column."""

    name: str
    header: Header
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Further columns with a role that no usual name gives.
    roles: Mapping[str, int] = field(default_factory=dict)
    #: Units that no header could state.
    units: Mapping[str, Unit] = field(default_factory=dict)
    #: Wind as its east and north components: their columns and height.
    wind_components: tuple[int, int, float] | None = None
    place: Place = Place()
    zone: dt.tzinfo | None = None
    wind_height_m: float | None = None
    #: From a stamp to the moment that its irradiance stands for.
    sun_offset_s: float = 0.0
    typical_year: Literal["no", "yes", "if years mix"] = "no"
    #: A pattern for the lines below the data that are not rows.
    footer: str | None = None
    notes: Sequence[str] = ()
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
    """The first row of the head that starts with these cells, whatever their case and punctuation."""
    wanted = [squash(cell) for cell in cells]
    return next(
        (k for k, row in enumerate(table.head) if [squash(row.cell(c)) for c in range(len(cells))] == wanted), None
    )


def header_after(table: Table, index: int) -> Header:
    """The first row below `index` that names a part of a time."""
    for below in range(index + 1, len(table.head)):
        if {"time", "date", "year"} & set(map(role_of, table.head[below].cells)):
            return Header.at(table, below)
    raise InputError(f"{table.path}: no header row follows the file's metadata. Is it cut short?")


def pairs(table: Table, index: int) -> dict[str, str]:
    """A row of names over a row of values, by squashed name."""
    return {squash(name): table.row(index + 1).cell(column) for column, name in enumerate(table.row(index).cells)}


def zone_of_hours(table: Table, text: str) -> dt.timezone:
    hours = loose_number(text)
    if not abs(hours) <= 14:
        raise InputError(f"{table.path}: the file's time zone, {text!r}, is not a number of hours from UTC.")
    return fixed_zone(hours)
