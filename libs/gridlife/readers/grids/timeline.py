"""Work out when each row of a table of load or capacity starts, in hours."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.labels import squash, unbracketed
from gridlife.core.notes import Note
from gridlife.core.zones import NO_TIME, US_PER_HOUR
from gridlife.readers.date_order import decide_date_order, order_in_header
from gridlife.readers.dates import DateOrder, looks_like_date, parse_clocks, parse_stamps
from gridlife.readers.grids.sheet import Sheet
from gridlife.readers.table import Batch

_ROLES = {
    "stamp": r"(local|utc|start|interval)*(date(time)?|time(stamp)?|datum|zeit(stempel)?)(utc|local|start|ending)?",
    "hour": r"hours?(ending|ofyear)?|he|hr|period",
    "year": r"(weather|load)?year",
    "month": "month",
    "day": "day",
}


class Timeline(NamedTuple):
    #: From 1970 if it is stamped, and else from the start of the first year.
    hours: Floats
    is_stamped: bool
    is_utc: bool
    #: The columns that it took.
    headers: list[str]
    notes: list[Note]


def role_of(header: str) -> str | None:
    """Return the part of a time that a header names, or None."""
    text = squash(unbracketed(header))
    return next((role for role, name in _ROLES.items() if re.fullmatch(name, text)), None)


def new_year_h(year: int) -> int:
    return int(np.datetime64(str(year), "h").astype(np.int64))


def year_at(hour: float) -> int:
    return int(np.datetime64(int(hour), "h").astype("datetime64[Y]").astype(np.int64)) + 1970


def timeline_of(sheet: Sheet) -> Timeline:
    """Time the rows by stamps, a date with an hour, a year with its hours, hours alone, or else their order."""
    roles = {}
    for header in sheet.cells:
        role = role_of(header)
        if role:
            roles[header] = role
    if "" in sheet.cells and len(sheet) and looks_like_date(sheet.texts("")[0]):
        roles = {"": "stamp"} | roles
    by_role = {role: name for name, role in roles.items()}
    stamps = [name for name in roles if roles[name] == "stamp"]
    hour = by_role.get("hour")
    if stamps:
        return _stamped(sheet, stamps, hour)._replace(headers=list(roles))
    hours = _hours(sheet, hour) if hour else np.arange(len(sheet), dtype=np.float64)
    if "year" not in by_role:
        return Timeline(hours, is_stamped=False, is_utc=False, headers=list(roles), notes=[])
    years = sheet.numbers(by_role["year"], 0, 2200).astype(np.int64)
    if "month" in by_role and "day" in by_role and hour:
        months = sheet.numbers(by_role["month"], 1, 12).astype(np.int64)
        days = sheet.numbers(by_role["day"], 1, 31)
        month_starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
        hours += month_starts.astype("datetime64[h]").astype(np.int64) + 24 * (days - 1)
        return Timeline(hours, is_stamped=True, is_utc=False, headers=list(roles), notes=[])
    distinct, first_rows, places = np.unique(years, return_index=True, return_inverse=True)
    hours = hours if hour else hours - first_rows[places]
    is_calendar = bool(len(years) and distinct[0] >= 1850)
    starts = np.array([new_year_h(year) if is_calendar else 8760 * k for k, year in enumerate(distinct.tolist())])
    return Timeline(hours + starts[places], is_stamped=is_calendar, is_utc=False, headers=list(roles), notes=[])


def _hours(sheet: Sheet, header: str) -> Floats:
    """Read a column of hours so that they count from 0. The file's count from 1, unless there is an hour 0."""
    hours = sheet.numbers(header, 0, 1e6)
    return hours - 1 if hours.min(initial=1) >= 1 else hours


def _stamped(sheet: Sheet, headers: list[str], hour: str | None) -> Timeline:
    column = sheet.cells[headers[0]]
    clock_us = np.zeros(len(sheet), np.int64)
    is_utc = np.zeros(len(sheet), np.bool_)
    is_clock = [
        bool(re.fullmatch(r"\d\d?:[\d:]+\s*([ap]m)?", sheet.texts(name)[0].lower()))
        for name in headers[:2]
        if len(sheet)
    ]
    if any(is_clock) and len(headers) > 1:
        date_header = headers[1] if is_clock[0] else headers[0]
        clock_header = headers[0] if is_clock[0] else headers[1]
        column = sheet.cells[date_header]
        clock_us, is_utc = parse_clocks(sheet.cells[clock_header])
        sheet.refuse(clock_header, clock_us == NO_TIME, "is not a time of day")

    def times_us(cells: pa.Array, order: DateOrder | None) -> Integers:
        stamps = parse_stamps(cells, order)
        added_us = clock_us
        if hour and not any(is_clock) and not (stamps.time_us[stamps.time_us != NO_TIME] % (24 * US_PER_HOUR)).any():
            added_us = np.round(_hours(sheet, hour) * US_PER_HOUR).astype(np.int64)
        return np.where(stamps.time_us == NO_TIME, NO_TIME, stamps.time_us + added_us)

    batch = Batch(sheet.lines, {0: column}, str)
    hint = order_in_header(headers[0])
    try:
        order, note = decide_date_order(sheet.path, [batch], 0, hint, lambda rows, way: times_us(rows.columns[0], way))
    except InputError as error:
        cause = re.split(r" Give --| Write them| Export the", str(error))[0]
        raise InputError(f"{cause} Write the dates as 2031-01-31.") from None
    found_us = times_us(column, order)
    is_utc = is_utc | parse_stamps(column, order).is_utc
    sheet.refuse(headers[0], found_us == NO_TIME, "is not a date and time")
    sheet.refuse(headers[0], is_utc != is_utc[:1], "differs from the first row in stating an offset from UTC")
    hours = found_us / US_PER_HOUR
    notes = [note] if note else []
    is_in_utc = bool(is_utc.any()) or "utc" in squash(headers[0])
    standard = None if is_in_utc else _on_standard_time(hours)
    if standard is not None:
        hours = standard
        notes.append(
            Note(
                "summer_time_converted",
                f"The times in {sheet.path.name} follow summer time, and were converted to standard time.",
            )
        )
    return Timeline(hours, is_stamped=True, is_utc=is_in_utc, headers=[], notes=notes)


def _on_standard_time(hours: Floats) -> Floats | None:
    """Convert the hours to standard time, or return None if they do not follow summer time.

    They do if the clock skips an hour of a Sunday night and later repeats one, by turns.
    """
    steps = np.diff(hours)
    step = np.median(steps[steps > 0]) if (steps > 0).any() else 0
    if not 0 < step <= 1:
        return None
    is_sunday_night = (hours[:-1] // 24 % 7 == 3) & (hours[:-1] % 24 < 4)
    changes = is_sunday_night * (np.isclose(steps, step + 1).astype(np.int64) - np.isclose(steps, step - 1))
    ahead = np.append(0, changes.cumsum())
    if (steps == 0).mean() > 0.1 or np.ptp(ahead) != 1 or changes.min() == 0:
        return None
    return np.asarray(hours - (ahead - ahead.min()))
