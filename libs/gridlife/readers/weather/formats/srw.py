"""Read SAM's wind resource file. It has rows for the place, a description, the names, the units and the heights.

It has no stamps. Its rows are the hours of the stated year from 00:00 on 1 January, with no 29 February.
"""

import calendar
import datetime as dt

from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Body, MemoryTable, Row, Table, as_csv_line
from gridlife.readers.weather.dialect import Dialect, Place

_NAMES = {"temperature", "pressure", "speed", "direction"}
_HOURS = 8760


def recognise(table: Table) -> Dialect | None:
    index = next((k for k in range(2, 10) if _is_row_of_names(table.row(k))), None)
    if index is None:
        return None
    place, names, units, heights = (table.row(index + k) for k in (-2, 0, 1, 2))
    columns = tuple(range(names.width))
    labels = [f"{names.cell(c)} at {loose_number(heights.cell(c)):g}m ({units.cell(c)})" for c in columns]
    rows = []
    for batch in table.batches(Body(heights.line + 1, names.width, columns)):
        if batch.malformed:
            line, fault = batch.malformed[0]
            raise InputError(
                f"{table.path}, line {line}: {fault}. An SRW file has no timestamps, so every row must be complete."
            )
        cells = zip(*(batch.columns[c].fill_null("").to_pylist() for c in columns), strict=True)
        rows += [row for row in map(Row, batch.lines.tolist(), map(list, cells)) if row.width]

    stated = loose_number(place.cell(4))
    year = int(stated) if 1900 <= stated <= 2200 else 1990
    stamps = _stamps(table, year, len(rows))
    texts = dict.fromkeys(range(1, rows[-1].line + 1), "") | {row.line: as_csv_line(row.cells) for row in rows}
    stamped = [Row(row.line, [*row.cells, stamp]) for row, stamp in zip(rows, stamps, strict=True)]
    rebuilt = MemoryTable(table.path, stamped, table.sheet, list(texts.values()))
    return Dialect(
        "SRW",
        Header(rebuilt, names.line, [*labels, "time"], [*labels, "time"], heights.line + 1),
        place=Place.parse(table, place.cell(5), place.cell(6), place.cell(7)),
        typical_year="no" if year == stated else "yes",
        notes=[
            Note(
                "timestamps_assumed",
                f"An SRW file has no timestamps, so its rows were spread over {year}, from 00:00 on 1 January.",
            )
        ],
    )


def _is_row_of_names(row: Row) -> bool:
    names = set(map(squash, row.cells))
    return {"speed", "direction"} <= names <= {*_NAMES, ""}


def _stamps(table: Table, year: int, rows: int) -> list[str]:
    """Spread the rows evenly over the year, passing over 29 February if they leave no room for it."""
    has_leap_day = calendar.isleap(year) and rows % (_HOURS + 24) == 0
    hours = _HOURS + 24 if has_leap_day else _HOURS
    if rows == 0 or rows % hours:
        raise InputError(
            f"{table.path}: an SRW file has no timestamps, so it must hold a whole year. This one has {rows:,} rows."
        )
    stamps = (dt.datetime(year, 1, 1) + dt.timedelta(hours=k * hours / rows) for k in range(rows))
    if calendar.isleap(year) and not has_leap_day:
        leap_day = dt.datetime(year, 2, 29)
        stamps = (stamp if stamp < leap_day else stamp + dt.timedelta(days=1) for stamp in stamps)
    return [stamp.isoformat() for stamp in stamps]
