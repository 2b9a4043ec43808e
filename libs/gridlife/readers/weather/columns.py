"""Which column is which, by the user's mapping or by usual names."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gridlife.core.errors import InputError
from gridlife.core.labels import bracketed
from gridlife.core.quantities import GHI, POWER, QUANTITIES, TEMPERATURE, WIND
from gridlife.readers.headers import Header, likeliest_header, listed
from gridlife.readers.opening import NoHeaderError
from gridlife.readers.options import WeatherOptions
from gridlife.readers.table import Table
from gridlife.readers.units import Unit, spellings, stated_unit, unit_named
from gridlife.readers.weather.dialect import Dialect
from gridlife.readers.weather.names import UNITS, Quantity, height_in, quantity_in, role_of
from gridlife.readers.weather.time_columns import has_time

# Where a file has a quantity at several heights, the one nearest to these is read.
_WANTED_HEIGHT_M = {TEMPERATURE: 2.0, WIND: 100.0}


class Column(NamedTuple):
    """`unit` is None where nothing states it, and gridlife's own is taken."""

    position: int
    unit: Unit | None
    height_m: float | None


def plain_dialect(table: Table, options: WeatherOptions) -> Dialect:
    """A file in no known format: its header is the first row that names a time and a quantity."""
    mapped = [header for header in options.columns.values() if header]
    maps_quantity = any(options.columns.get(name) for name in QUANTITIES)
    for index in range(len(table.head)):
        header = Header.at(table, index)
        if not all(header.find(wanted) for wanted in mapped):
            continue
        if (maps_quantity or any(map(quantity_in, (*header.names, *header.labels)))) and has_time(
            header, options.columns
        ):
            return Dialect("plain table", header)

    header = Header.at(table, likeliest_header(table))
    try:
        for name, wanted in options.columns.items():
            if wanted:
                header.require(wanted, f"--column {name}")
    except InputError as error:
        raise NoHeaderError(str(error)) from None
    if not any(re.match(r"[^\W\d]", name) for name in header.names):
        raise NoHeaderError(f"{table.path}: the file has no header row. Add one, such as time,{GHI},{TEMPERATURE}.")
    if has_time(header, options.columns):
        lacking = "irradiance, air temperature, wind speed or power"
        mend = f"{GHI}=HEADER (or {TEMPERATURE}, {WIND}, {POWER})"
    else:
        lacking, mend = "the time", "time=HEADER (or time=DATE+TIME)"
    raise NoHeaderError(
        f"{header.place}: no column is known to hold {lacking}. The headers are {listed(header.names)}. "
        f"Give --column {mend}."
    )


def quantity_columns(dialect: Dialect, options: WeatherOptions, notes: list[str]) -> dict[str, Column]:
    header = dialect.header
    taken = {column for wanted in options.columns.values() if wanted for column in header.find(wanted) or ()}
    recognised = {
        index: quantity
        for index in range(len(header.names))
        if index not in taken and (quantity := quantity_in(dialect.label(index)))
    }
    columns = {}
    for name in QUANTITIES:
        if name in options.columns:
            mapped = _mapped(dialect, name, options.columns[name]) if options.columns[name] else None
        else:
            mapped = _chosen(header, name, {k: q for k, q in recognised.items() if q.name == name}, options, notes)
        if mapped:
            index, quantity = mapped
            columns[name] = Column(index, _unit(dialect, index, quantity, options), quantity.height_m)
    if not columns and not dialect.wind_components:
        raise NoHeaderError(
            f"{header.place}: no irradiance, air temperature, wind speed or power among {listed(header.names)}. "
            f"If one is there, give --column {GHI}=HEADER (or {TEMPERATURE}, {WIND}, {POWER})."
        )
    return columns


def other_column(header: Header, role: str, mapping: Mapping[str, str]) -> list[int]:
    """The column, or joined columns, of the site or the place."""
    if role in mapping:
        return header.require(mapping[role], f"--column {role}") if mapping[role] else []
    column = header.only([index for index, name in enumerate(header.names) if role_of(name) == role], role)
    return [] if column is None else [column]


def _mapped(dialect: Dialect, name: str, wanted: str) -> tuple[int, Quantity]:
    indices = dialect.header.require(wanted, f"--column {name}")
    if len(indices) > 1:
        raise InputError(f"--column {name}: only ids and times can be joined from several headers.")
    index = indices[0]
    label = dialect.label(index) or dialect.header.labels[index]
    known = quantity_in(label)
    unit = known.unit if known and known.name == name else stated_unit(label, UNITS[name])
    unit_like = [extra for extra in bracketed(label) if re.search(r"[/°%^]|^\w{1,3}$", extra) and not height_in(extra)]
    strange = (
        next((extra for extra in unit_like if extra.lower() not in ("avg", "smp")), None) if unit is None else None
    )
    return index, Quantity(name, unit, height_in(label), strange)


def _chosen(
    header: Header, name: str, candidates: dict[int, Quantity], options: WeatherOptions, notes: list[str]
) -> tuple[int, Quantity] | None:
    candidates = {index: q for index, q in candidates.items() if not q.strange} or candidates
    heights = {quantity.height_m for quantity in candidates.values()}
    if len(heights) > 1 and None not in heights and name in _WANTED_HEIGHT_M:
        wanted_m = (options.wind_height_m if name == WIND else None) or _WANTED_HEIGHT_M[name]
        nearest = min(sorted(filter(None, heights), reverse=True), key=lambda height: abs(height - wanted_m))
        candidates = {index: q for index, q in candidates.items() if q.height_m == nearest}
        if name == WIND and options.wind_height_m is None:
            notes.append(
                f"The file has wind at several heights, and that at {nearest:g} m was read. "
                "--wind-height chooses another."
            )
    index = header.only(list(candidates), name)
    return None if index is None else (index, candidates[index])


def _unit(dialect: Dialect, index: int, quantity: Quantity, options: WeatherOptions) -> Unit | None:
    name, units = quantity.name, UNITS[quantity.name]
    if name in options.units:
        if unit := unit_named(options.units[name], units):
            return unit
        raise InputError(f"--unit {name}: {options.units[name]!r} is not one of {spellings(units)}.")
    if quantity.strange:
        raise InputError(
            f"{dialect.header.place}: {dialect.header.labels[index]!r} says {quantity.strange!r}, which is not one of "
            f"{spellings(units)}. State its unit with --unit {name}=UNIT, or leave it out with --column {name}=."
        )
    return dialect.units.get(name) or quantity.unit
