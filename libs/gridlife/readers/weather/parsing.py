"""Parse the rows of a weather file a batch at a time, check them, and convert them to gridlife's units."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.daylight import Daylight
from gridlife.core.quantities import (
    CONVERTER_TEMPERATURE,
    GHI,
    POA,
    POSSIBLE_RANGE,
    POWER,
    QUANTITIES,
    TEMPERATURE,
    US_PER_S,
    WIND,
)
from gridlife.core.zones import NO_TIME, LocalClock
from gridlife.readers.byte_streams import Piece
from gridlife.readers.date_order import check_one_order
from gridlife.readers.dates import TIME, is_impossible
from gridlife.readers.numbers import loose_number, parse_numbers
from gridlife.readers.rows import Reject, Sieve
from gridlife.readers.table import Batch
from gridlife.readers.weather.columns import Column
from gridlife.readers.weather.dialect import is_on_earth, signed_longitude
from gridlife.readers.weather.energy import mean_rate
from gridlife.readers.weather.findings import Findings, Span
from gridlife.readers.weather.layout import SEPARATOR, Layout
from gridlife.readers.weather.names import CONVERTER, SITE, UNITS

#: A file's good rows. `site_id` names the series, and is empty where the file names no site and no converter.
ROWS = pa.schema(
    [(SITE, pa.string()), ("time", TIME), *((name, pa.float64()) for name in QUANTITIES), ("line", pa.int64())]
)

_NEGATIVE_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -6999.0, -7999.0, -9900.0, -9999.0, -9999.9, -99999.0)
# These mean "missing" only where the quantity cannot take them: 999 W/m² is a sunny day.
_POSITIVE_CODES = (99.0, 99.9, 999.0, 999.9, 6999.0, 7999.0, 9999.0, 9999.9, 99999.0, 999999.0)
# What a Modbus register holds when it has no value, at the scales that inverters use.
_REGISTER_CODES = tuple(
    round(code / scale, 3)
    for code in (65535, 32767, -32768, 2**32 - 1, 2**31 - 1, -(2**31))
    for scale in (1, 10, 100, 1000)
)
#: An anemometer's offset can put calm air this far below zero.
_CALM_FROM_M_S = -0.5


def parse_weather(
    layout: Layout, findings: Findings, piece: Piece | None = None
) -> Iterator[tuple[pa.Table, list[Reject]]]:
    """Yield the good rows and the rejects. `findings` gathers what must be judged over the whole file."""
    batches = _batches(layout, findings, piece)
    if not layout.sums:
        yield from batches
    else:
        # A rate needs its neighbours, so sums are read whole.
        whole = list(batches)
        if whole:
            rows = pa.concat_tables(rows for rows, _ in whole)
            series = [_with_rates(layout, series_rows) for series_rows in rows_by_site(rows).values()]
            all_rejects = [reject for _, rejects in whole for reject in rejects]
            yield pa.concat_tables(series or [rows]), all_rejects
    findings.notes += layout.dialect.header.table.notes()


def _with_rates(layout: Layout, rows: pa.Table) -> pa.Table:
    time_us = rows["time"].cast(pa.int64()).to_numpy()
    for name, kind in layout.sums.items():
        rates = mean_rate(time_us, rows[name].to_numpy(), kind)
        rows = rows.set_column(ROWS.get_field_index(name), name, pa.array(rates, from_pandas=True))
    return rows


def _batches(layout: Layout, findings: Findings, piece: Piece | None) -> Iterator[tuple[pa.Table, list[Reject]]]:
    clock = LocalClock(layout.zone or dt.UTC)
    footer = re.compile(layout.dialect.footer).fullmatch if layout.dialect.footer else None
    columns = dict.fromkeys(item for series in layout.series.values() for item in series.items())
    for batch in layout.batches(piece):
        sieve = Sieve(batch, layout.where)
        sites = sieve.ids(layout.site_columns, SITE) if layout.site_columns else pa.repeat("", len(batch.lines))
        if layout.converter_columns:
            sites = pc.binary_join_element_wise(sites, sieve.ids(layout.converter_columns, CONVERTER), SEPARATOR)
        times = pa.array(_times(layout, sieve, clock, sites, findings)).view(TIME)
        values = {
            (name, column): pa.array(_values(layout, sieve, name, column, findings), from_pandas=True)
            for name, column in columns
        }
        shared = dict.fromkeys(QUANTITIES, pa.nulls(len(times), pa.float64()))
        if layout.wind_components:
            shared[WIND] = pa.array(_wind(layout, sieve, layout.wind_components), from_pandas=True)

        parts = []
        lines = pa.array(batch.lines)
        for converter, series in layout.series.items():
            ids = pc.binary_join_element_wise(sites, converter, SEPARATOR) if converter else sites
            arrays = shared | {name: values[name, column] for name, column in series.items()}
            part = pa.table([ids, times, *arrays.values(), lines], schema=ROWS)
            parts.append(part if sieve.kept.all() else part.filter(sieve.kept))
        rows = pa.concat_tables(parts)
        counts, rejects = sieve.close(footer)
        findings.add(counts, rejects[:1], batch.last_line)
        findings.add_spans(_spans(layout, batch, rows))
        has_place = layout.place_columns or layout.place.longitude is not None
        if layout.zone is None and findings.local_rows and has_place:
            _add_daylight(rows, findings)
        yield rows, rejects


def _add_daylight(rows: pa.Table, findings: Findings) -> None:
    """Tally when each series sees the sun, so that its clock can be checked against noon."""
    for series, own in rows_by_site(rows).items():
        name = next((name for name in (GHI, POA, POWER) if own[name].null_count < len(own)), None)
        if name:
            time_s = own["time"].cast(pa.int64()).to_numpy() / US_PER_S
            findings.daylight.setdefault(series, Daylight()).add(time_s, own[name].to_numpy())


def _times(layout: Layout, sieve: Sieve, clock: LocalClock, sites: pa.Array, findings: Findings) -> Integers:
    """Return each row's time in microseconds of UTC, and reject the rows that have none."""
    batch = sieve.batch
    roles = layout.time.roles

    def written(row: int) -> str:
        return " ".join(filter(None, (sieve.cell(column, row) for column in roles.values())))

    stamps = layout.time.stamps(batch, layout.date_order, layout.decimal, layout.typical_year)
    local_us = stamps.time_us
    unreadable = is_impossible(local_us)
    doubtful = unreadable & sieve.kept
    if doubtful.any() and "date" in roles:
        given = layout.options.date_order is not None
        check_one_order(layout.path, batch.columns[roles["date"]].filter(doubtful), layout.date_order, given)
    sieve.reject(
        unreadable, lambda row: f"time {written(row)!r} is not a date and time" if written(row) else "the time is empty"
    )

    is_local = sieve.kept & ~stamps.is_utc
    findings.local_rows += int(is_local.sum())
    findings.offset_rows += int((sieve.kept & stamps.is_utc).sum())
    if layout.zone in (None, dt.UTC):
        return local_us
    is_interleaved = (layout.site_columns or layout.converter_columns) and layout.zone.utcoffset(None) is None
    series = sites.to_numpy(zero_copy_only=False) if is_interleaved else None
    time_us = np.where(stamps.is_utc, local_us, clock.to_utc(np.where(is_local, local_us, NO_TIME), series))
    sieve.reject(
        time_us == NO_TIME,
        lambda row: f"time {written(row)!r} does not exist in {layout.zone}: the clocks went forward",
    )
    return time_us


#: It deals with the flagged rows, given a function that words the reason for one of them.
Fault = Callable[[Flags, Callable[[int], str]], None]


def _numbers(layout: Layout, sieve: Sieve, name: str, column: int, fault: Fault) -> Floats:
    values, unreadable = parse_numbers(sieve.batch.columns[column], layout.decimal)
    fault(unreadable, lambda row: f"{name} {sieve.cell(column, row)!r} is not a number with a decimal {layout.decimal}")
    return np.where(unreadable, np.nan, values) if unreadable.any() else values


def _wind(layout: Layout, sieve: Sieve, components: tuple[int, int]) -> Floats:
    east, north = (_numbers(layout, sieve, WIND, column, sieve.reject) for column in components)
    written = np.where(np.isin(east, _NEGATIVE_CODES), east, north)
    return _screened(WIND, np.hypot(east, north), written, "m/s", sieve.reject)


def _values(layout: Layout, sieve: Sieve, name: str, column: Column, findings: Findings) -> Floats:
    """Return a column in gridlife's unit.

    A bad cell is left missing if the column is optional, or else costs its row.
    """

    def leave_missing(faulty: Flags, reason: Callable[[int], str]) -> None:
        rows = np.flatnonzero(faulty & sieve.kept)
        if len(rows):
            findings.bad_cells[name] += len(rows)
            findings.first_bad_cell.setdefault(name, reason(int(rows[0])))

    fault = leave_missing if column.is_optional else sieve.reject
    written = _numbers(layout, sieve, name, column.position, fault)
    declared = layout.dialect.missing_codes
    header = layout.dialect.header.names[column.position]
    code = declared.get(header, declared.get(None))
    if code is not None:
        written = np.where(written == code, np.nan, written)
    if name in (POWER, CONVERTER_TEMPERATURE):
        is_code = _is_register_code(name, written, column)
        if is_code.any():
            findings.codes[name] += int((is_code & sieve.kept).sum())
            written = np.where(is_code, np.nan, written)

    unit = column.unit or next(iter(UNITS[name].values()))
    values = written * unit.scale + unit.offset if unit.needs_conversion else written
    if name == TEMPERATURE and column.unit is None:
        looks_fahrenheit = (written > 60) & (written < 125) & (written != 99.9) & (written != 99)
        findings.fahrenheit_rows += int((looks_fahrenheit & sieve.kept).sum())
    if name == WIND:
        is_calm = (values < 0) & (values >= _CALM_FROM_M_S)
        if is_calm.any():
            values = np.where(is_calm, 0.0, values)
    if column.is_energy:
        values = np.where(np.isin(written, _NEGATIVE_CODES), np.nan, values)
    else:
        values = _screened(name, values, written, unit.name, fault)
    if column.is_optional or (column.unit is None and layout.dialect.is_open):
        findings.add_values(name, values[sieve.kept])
    return values


def _is_register_code(name: str, written: Floats, column: Column) -> Flags:
    """Flag the values that are a Modbus register's code for no data.

    A small code, such as 65.535, could be a true reading of power. It is a code if it comes twice running, or stands
    well above all the other values.
    """
    is_code = np.zeros(len(written), bool)
    suspects = np.flatnonzero(np.abs(written) > 32)
    is_code[suspects] = np.isin(written[suspects], _REGISTER_CODES)
    if is_code.any() and (name == POWER or column.is_energy):
        repeats = np.append(is_code[1:] & (np.diff(written) == 0), False)
        others = np.abs(written[~is_code & ~np.isnan(written)])
        is_code &= repeats | np.roll(repeats, 1) | (np.abs(written) > 1.2 * others.max(initial=0))
    return is_code


def _screened(name: str, values: Floats, written: Floats, unit: str, fault: Fault) -> Floats:
    """Turn missing-value codes into NaN. Do the same with any other impossible value, and report that as a fault."""
    lowest, highest = POSSIBLE_RANGE[name]
    impossible = (values < lowest) | (values > highest)
    suspects = np.flatnonzero(impossible | (written <= -99))
    if not len(suspects):
        return values
    codes = written[suspects].round(3)
    missing = suspects[np.isin(codes, _NEGATIVE_CODES) | (np.isin(codes, _POSITIVE_CODES) & impossible[suspects])]
    values = np.where(impossible, np.nan, values)
    values[missing] = np.nan
    impossible[missing] = False
    fault(impossible, lambda row: f"{name} cannot be {written[row]:g} {unit} (if the unit is another, give --unit)")
    return values


def rows_by_site(rows: pa.Table) -> dict[str, pa.Table]:
    """Split the rows by site, keeping the order that they had."""
    sites = rows[SITE].combine_chunks().dictionary_encode()
    which = sites.indices.to_numpy()
    if (which[1:] < which[:-1]).any():
        rows = rows.take(np.argsort(which, kind="stable"))
    edges = pairwise(np.append(0, np.cumsum(np.bincount(which))).tolist())
    return {site: rows[start:end] for site, (start, end) in zip(sites.dictionary.to_pylist(), edges, strict=True)}


def _spans(layout: Layout, batch: Batch, rows: pa.Table) -> dict[str, Span]:
    return {
        site: Span.of(site_rows, _place(layout, batch, site_rows["line"][0].as_py()))
        for site, site_rows in rows_by_site(rows).items()
    }


def _place(layout: Layout, batch: Batch, line: int) -> tuple[float, float] | None:
    """Return the latitude and longitude on a line, where the file has columns for them."""
    if not layout.place_columns:
        return None
    row = int(np.searchsorted(batch.lines, line))
    north, east = (loose_number(str(batch.columns[column][row].as_py())) for column in layout.place_columns)
    return (north, signed_longitude(east)) if is_on_earth(north, east) else None
