"""The rows of a weather file, checked and in gridlife's units, a batch at a time."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import POSSIBLE_RANGE, QUANTITIES, TEMPERATURE, WIND
from gridlife.core.zones import NO_TIME, LocalClock
from gridlife.readers.byte_streams import Piece
from gridlife.readers.date_order import check_one_order
from gridlife.readers.dates import TIME, is_impossible
from gridlife.readers.numbers import loose_number, parse_numbers
from gridlife.readers.rows import Reject, Sieve
from gridlife.readers.table import Batch
from gridlife.readers.weather.columns import Column
from gridlife.readers.weather.findings import Findings, Span
from gridlife.readers.weather.layout import Layout
from gridlife.readers.weather.names import SITE, UNITS

#: A file's good rows. `site_id` is empty where the file names no site.
ROWS = pa.schema(
    [(SITE, pa.string()), ("time", TIME), *((name, pa.float64()) for name in QUANTITIES), ("line", pa.int64())]
)

_NEGATIVE_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -6999.0, -7999.0, -9900.0, -9999.0, -9999.9, -99999.0)
# These mean "missing" only where the quantity cannot take them: 999 W/m² is a sunny day.
_POSITIVE_CODES = (99.0, 99.9, 999.0, 999.9, 6999.0, 7999.0, 9999.0, 9999.9, 99999.0, 999999.0)


def parse_weather(
    layout: Layout, findings: Findings, piece: Piece | None = None
) -> Iterator[tuple[pa.Table, list[Reject]]]:
    """Good rows and rejects. `findings` gathers what must be judged over the whole file."""
    clock = LocalClock(layout.zone or dt.UTC)
    footer = re.compile(layout.dialect.footer).fullmatch if layout.dialect.footer else None
    for batch in layout.batches(piece):
        sieve = Sieve(batch, layout.where)
        sites = sieve.ids(layout.site_columns, SITE) if layout.site_columns else pa.repeat("", len(batch.lines))
        time_us = _times(layout, sieve, clock, sites, findings)
        values = {name: _values(layout, sieve, name, column, findings) for name, column in layout.quantities.items()}
        if layout.wind_components:
            east, north = (_numbers(layout, sieve, WIND, column) for column in layout.wind_components)
            values[WIND] = _screened(
                sieve, WIND, np.hypot(east, north), np.where(np.isin(east, _NEGATIVE_CODES), east, north), "m/s"
            )

        columns = [
            pa.array(values[name], from_pandas=True) if name in values else pa.nulls(len(time_us), pa.float64())
            for name in QUANTITIES
        ]
        rows = pa.table([sites, pa.array(time_us).view(TIME), *columns, batch.lines], schema=ROWS)
        if not sieve.kept.all():
            rows = rows.filter(sieve.kept)
        counts, rejects = sieve.close(footer)
        findings.add(counts, rejects[:1], batch.last_line)
        findings.add_spans(_spans(layout, batch, rows))
        yield rows, rejects
    findings.notes += layout.dialect.header.table.notes()


def _times(layout: Layout, sieve: Sieve, clock: LocalClock, sites: pa.Array, findings: Findings) -> Integers:
    batch, roles = sieve.batch, layout.time.roles

    def written(row: int) -> str:
        return " ".join(filter(None, (sieve.cell(column, row) for column in roles.values())))

    stamps = layout.time.stamps(batch, layout.date_order, layout.decimal, layout.typical_year)
    local_us = stamps.time_us
    unreadable = is_impossible(local_us)
    if (doubtful := unreadable & sieve.kept).any() and "date" in roles:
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
    series = (
        sites.to_numpy(zero_copy_only=False) if layout.site_columns and layout.zone.utcoffset(None) is None else None
    )
    time_us = np.where(stamps.is_utc, local_us, clock.to_utc(np.where(is_local, local_us, NO_TIME), series))
    sieve.reject(
        time_us == NO_TIME,
        lambda row: f"time {written(row)!r} does not exist in {layout.zone}: the clocks went forward",
    )
    return time_us


def _numbers(layout: Layout, sieve: Sieve, name: str, column: int) -> Floats:
    values, unreadable = parse_numbers(sieve.batch.columns[column], layout.decimal)
    sieve.reject(
        unreadable, lambda row: f"{name} {sieve.cell(column, row)!r} is not a number with a decimal {layout.decimal}"
    )
    return values


def _values(layout: Layout, sieve: Sieve, name: str, column: Column, findings: Findings) -> Floats:
    written = _numbers(layout, sieve, name, column.position)
    unit = column.unit or next(iter(UNITS[name].values()))
    values = written if unit[1:] == (1, 0) else written * unit.scale + unit.offset
    if name == TEMPERATURE and column.unit is None:
        findings.fahrenheit_rows += int(
            ((written > 60) & (written < 125) & (written != 99.9) & (written != 99) & sieve.kept).sum()
        )
    return _screened(sieve, name, values, written, unit.name)


def _screened(sieve: Sieve, name: str, values: Floats, written: Floats, unit: str) -> Floats:
    """Missing-value codes become NaN, and rows with any other impossible value are rejected."""
    lowest, highest = POSSIBLE_RANGE[name]
    impossible = (values < lowest) | (values > highest)
    if not len(suspects := np.flatnonzero(impossible | (written <= -99))):
        return values
    codes = written[suspects].round(3)
    missing = suspects[np.isin(codes, _NEGATIVE_CODES) | (np.isin(codes, _POSITIVE_CODES) & impossible[suspects])]
    values = values.copy()
    values[missing], impossible[missing] = np.nan, False
    sieve.reject(
        impossible, lambda row: f"{name} cannot be {written[row]:g} {unit} (if the unit is another, give --unit)"
    )
    return values


def rows_by_site(rows: pa.Table) -> dict[str, pa.Table]:
    """Each site's rows, in the order that they had."""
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
    """The latitude and longitude on a line, where the file has columns for them."""
    if not layout.place_columns:
        return None
    row = int(np.searchsorted(batch.lines, line))
    north, east = (loose_number(str(batch.columns[column][row].as_py())) for column in layout.place_columns)
    return (north, east - 360 if east > 180 else east) if abs(north) <= 90 and -180 <= east <= 360 else None
