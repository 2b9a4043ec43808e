"""Everything that is decided once for a weather file, before its rows are read."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from gridlife.core.errors import InputError
from gridlife.core.quantities import WIND
from gridlife.core.zones import NO_TIME, chosen_zone, zone_in_labels
from gridlife.readers.byte_streams import Piece, first_bytes
from gridlife.readers.date_order import decide_date_order, order_in_header
from gridlife.readers.dates import DateOrder
from gridlife.readers.delimited import points_may_group
from gridlife.readers.headers import check_names
from gridlife.readers.numbers import Decimal, decide_decimal
from gridlife.readers.opening import read_table
from gridlife.readers.options import WeatherOptions
from gridlife.readers.table import Batch, Table
from gridlife.readers.weather.columns import Column, other_column, plain_dialect, quantity_columns
from gridlife.readers.weather.dialect import Dialect, Place
from gridlife.readers.weather.formats import RECOGNISERS, pvgis
from gridlife.readers.weather.names import COLUMN_NAMES, SITE, UNITS, canonical
from gridlife.readers.weather.time_columns import TYPICAL_YEAR, TimeColumns, find_time_columns


@dataclass(frozen=True)
class Layout:
    """How to read one weather file. `zone` is None where neither the file nor the user gives one."""

    dialect: Dialect
    options: WeatherOptions
    time: TimeColumns
    quantities: Mapping[str, Column]
    wind_components: tuple[int, int] | None
    site_columns: list[int]
    place_columns: list[int]
    where: Mapping[int, tuple[str, ...]]
    place: Place
    wind_height_m: float | None
    zone: dt.tzinfo | None
    #: A header that says the times are local, without saying where.
    unclear_zone: str | None
    notes: list[str]
    decimal: Decimal = "point"
    date_order: DateOrder | None = None
    typical_year: bool = False

    @property
    def path(self) -> Path:
        return self.dialect.header.table.path

    @property
    def number_columns(self) -> list[int]:
        return [*(column.position for column in self.quantities.values()), *(self.wind_components or ())]

    def batches(self, piece: Piece | None = None) -> Iterator[Batch]:
        header = self.dialect.header
        columns = {*self.time.roles.values(), *self.number_columns, *self.site_columns, *self.place_columns}
        columns.update(self.where)
        return header.table.batches(header.body(columns), piece)

    def pieces(self, size_bytes: int) -> list[Piece]:
        """None in a zone with daylight saving, whose repeated hour is told apart by the order of the rows."""
        has_summer_time = self.zone is not None and self.zone.utcoffset(None) is None
        return [] if has_summer_time else self.dialect.header.table.pieces(size_bytes)

    def headers_used(self) -> dict[str, str]:
        """The file's headers, with any unit that is converted, by gridlife's names."""
        names = self.dialect.header.names
        used = {"time": " + ".join(names[column] or "(unnamed)" for column in self.time.roles.values())}
        if self.site_columns:
            used[SITE] = " + ".join(names[column] for column in self.site_columns)
        for name, (index, unit, _) in self.quantities.items():
            used[name] = names[index] + (f", from {unit.name}" if unit and unit[1:] != (1, 0) else "")
        if self.wind_components:
            used[WIND] = " and ".join(names[column] for column in self.wind_components)
        return used


def plan_weather(path: Path, options: WeatherOptions) -> Layout:
    """Read as much of a file as it takes to settle its format, columns, zone, decimal mark and date order."""
    renamed = {
        key: {canonical(name): text for name, text in getattr(options, key).items()} for key in ("columns", "units")
    }
    options = options.model_copy(update=renamed)
    check_names(options.columns, COLUMN_NAMES, "--column")
    check_names(options.units, UNITS, "--unit")
    if (
        first_bytes(path)
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")
        .startswith((b"{", b"[{", b"[\n", b"[\r"))
    ):
        layout = _map_columns(pvgis.from_json(path), options)
    else:
        layout = read_table(path, options, partial(_understand, options=options))
    return _with_typical_year(_with_date_order(_with_decimal(layout)))


def _understand(table: Table, options: WeatherOptions) -> Layout:
    known = next((dialect for recognise in RECOGNISERS if (dialect := recognise(table))), None)
    return _map_columns(known or plain_dialect(table, options), options)


def _map_columns(dialect: Dialect, options: WeatherOptions) -> Layout:
    header, notes = dialect.header, list(dialect.notes)
    quantities = quantity_columns(dialect, options, notes)
    time = find_time_columns(header, options.columns, dialect.roles)
    components = None if WIND in quantities or WIND in options.columns else dialect.wind_components
    stated_height_m = components[2] if components else quantities[WIND].height_m if WIND in quantities else None
    has_wind = bool(components) or WIND in quantities
    if stated_height_m and options.wind_height_m not in (None, stated_height_m):
        notes.append(
            f"The wind is at {stated_height_m:g} m by its header, the nearest that the file has to --wind-height."
        )

    header_zone, unclear_zone = zone_in_labels([header.labels[column] for column in time.roles.values()])
    zone = chosen_zone(dialect.zone or header_zone, options.timezone, notes)

    if (options.latitude is None) != (options.longitude is None):
        raise InputError("Give --latitude and --longitude together.")
    place = (
        dialect.place
        if options.latitude is None
        else replace(dialect.place, latitude=options.latitude, longitude=options.longitude)
    )
    place_columns = (
        []
        if place.latitude is not None
        else [c for role in ("latitude", "longitude") for c in other_column(header, role, options.columns)]
    )
    return Layout(
        dialect=dialect,
        options=options,
        time=time,
        quantities=quantities,
        wind_components=components[:2] if components else None,
        site_columns=other_column(header, SITE, options.columns),
        place_columns=place_columns if len(place_columns) == 2 else [],
        where={header.require(name, "--where")[0]: values for name, values in options.where.items()},
        place=place,
        wind_height_m=(stated_height_m or options.wind_height_m or dialect.wind_height_m) if has_wind else None,
        zone=zone,
        unclear_zone=unclear_zone,
        notes=notes,
    )


def _with_decimal(layout: Layout) -> Layout:
    if layout.options.decimal:
        return replace(layout, decimal=layout.options.decimal)
    table = layout.dialect.header.table
    numbers = ([batch.columns[column] for column in layout.number_columns] for batch in layout.batches())
    return replace(layout, decimal=decide_decimal(layout.path, numbers, points_may_group(table)))


def _with_date_order(layout: Layout) -> Layout:
    if layout.options.date_order or "date" not in layout.time.roles:
        return replace(layout, date_order=layout.options.date_order)
    column = layout.time.roles["date"]
    order, note = decide_date_order(
        layout.path,
        layout.batches(),
        column,
        order_in_header(layout.dialect.header.labels[column]),
        lambda batch, order: layout.time.stamps(batch, order, layout.decimal).time_us,
    )
    return replace(layout, date_order=order, notes=[*layout.notes, *filter(None, [note])])


def _with_typical_year(layout: Layout) -> Layout:
    is_typical = layout.dialect.typical_year == "yes"
    if layout.dialect.typical_year == "if years mix" and (batch := next(layout.batches(), None)):
        day_us = layout.time.stamps(batch, layout.date_order, layout.decimal).day_us
        months = day_us[day_us != NO_TIME].view("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        # A typical year goes on to the next month of the calendar, but in some other year, and holds each month once.
        steps = np.diff(months)
        is_typical = ((steps % 12 == 1) & (steps != 1)).sum() >= 2 and len(set(months)) == len(set(months % 12))
    if not is_typical:
        return layout
    return replace(
        layout, typical_year=True, notes=[*layout.notes, f"A typical year: its months were placed in {TYPICAL_YEAR}."]
    )
