"""Work out the time of each row, from one column or from several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.quantities import US_PER_S
from gridlife.core.zones import NO_TIME, US_PER_DAY, offset_in
from gridlife.readers import dates
from gridlife.readers.headers import Header, listed
from gridlife.readers.numbers import Decimal, parse_numbers
from gridlife.readers.table import Batch
from gridlife.readers.weather.names import role_of

#: A typical year's months come from different years, and are all moved into this one. It has no 29 February.
TYPICAL_YEAR = 1990

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_TIME_ROLES = ("time", "date", *_PARTS, "day_of_year", "hhmm")
#: Each of these sets of roles gives a whole date.
_DAY_ROLES = (("date",), ("year", "month", "day"), ("year", "day_of_year"))


@dataclass(frozen=True)
class TimeColumns:
    """These are the columns by role. `date` is text that may hold a time too, and `clock` is a time of day to add."""

    roles: Mapping[str, int]

    def stamps(
        self, batch: Batch, order: dates.DateOrder | None, decimal: Decimal, typical_year: bool = False
    ) -> dates.Stamps:
        numbers = {
            role: parse_numbers(batch.columns[column], decimal).values
            for role, column in self.roles.items()
            if role not in ("date", "clock")
        }
        if "date" in self.roles:
            day_us, clock_us, is_utc = dates.parse_stamps(batch.columns[self.roles["date"]], order)
        else:
            day_us = _days(numbers)
            clock_us = np.zeros(len(batch.lines), np.int64)
            is_utc = np.zeros(len(batch.lines), bool)
        if "clock" in self.roles:
            clock_us, is_utc = dates.parse_clocks(batch.columns[self.roles["clock"]])
        elif numbers.keys() & {"hour", "hhmm"}:
            clock_us = _clocks(numbers)
        return dates.Stamps(_into_typical_year(day_us) if typical_year else day_us, clock_us, is_utc)


def has_time(header: Header, mapping: Mapping[str, str]) -> bool:
    roles = {*map(role_of, header.names), *(role for role, wanted in mapping.items() if wanted)}
    return bool(roles & {"time", "date", "year"}) or _unnamed_stamps(header) is not None


def find_time_columns(header: Header, mapping: Mapping[str, str], given: Mapping[str, int]) -> TimeColumns:
    """Find the columns that give the time.

    The user's mapping comes first, then a column of whole stamps, then a date or its parts with a time of day.
    """
    roles = [role_of(name) for name in header.names]
    candidates = {role: [k for k, found in enumerate(roles) if found == role] for role in _TIME_ROLES}
    candidates |= {role: [column] for role, column in given.items()}
    for role in _TIME_ROLES:
        if role in mapping:
            candidates[role] = header.require(mapping[role], f"--column {role}") if mapping[role] else []
    if mapping.get("time") and len(candidates["time"]) > 1:
        return _joined(header, candidates["time"])
    stamp = _whole_stamp_column(header, candidates, mapping)
    if stamp is not None:
        return TimeColumns({"date": stamp})
    return _from_parts(header, candidates)


def _joined(header: Header, columns: list[int]) -> TimeColumns:
    """Give roles to the columns that the user joined with +."""
    if len(columns) > 2:
        return TimeColumns(dict(zip(_PARTS, columns, strict=False)))
    date, time_of_day = columns
    is_hour = all(re.fullmatch(r"\d{1,2}", cell) for cell in header.samples(time_of_day))
    return TimeColumns({"date": date, "hour" if is_hour else "clock": time_of_day})


def _whole_stamp_column(header: Header, candidates: Mapping[str, list[int]], mapping: Mapping[str, str]) -> int | None:
    """Return the column that holds both the date and the time of day, if there is one."""
    stamps = [k for k in candidates["time"] if any(map(dates.is_whole_stamp, header.samples(k)))]
    if len(stamps) > 1:
        zoned = [k for k in stamps if offset_in(header.labels[k]) is not None or _states_offsets(header, k)]
        not_local = [k for k in stamps if "local" not in header.labels[k].lower()]
        stamps = zoned[:1] or not_local or stamps
    stamp = header.only(stamps, "time")
    if stamp is not None or candidates["time"] or candidates["date"]:
        return stamp
    stamp = _unnamed_stamps(header)
    if stamp is not None or any(role in mapping for role in _TIME_ROLES):
        return stamp
    # Under any name, stamps serve where there are no parts, and beat parts that state no zone.
    for column in stamp_columns(header):
        if not candidates["year"] or _states_offsets(header, column):
            return column
    return None


def _from_parts(header: Header, candidates: Mapping[str, list[int]]) -> TimeColumns:
    """Put a time together from a date or its parts, and from a time of day or its parts."""
    columns = {}
    for role in _TIME_ROLES:
        column = header.only(candidates[role], role)
        if column is not None:
            columns[role] = column

    day_roles = next((roles for roles in _DAY_ROLES if set(roles) <= columns.keys()), None)
    if day_roles is None:
        if "time" in columns:
            # Its values are unreadable, which each row will say.
            return TimeColumns({"date": columns["time"]})
        raise InputError(
            f"{header.place}: "
            f"{listed(header.names[k] for k in columns.values()) or 'the header'} does not give a whole date. "
            "Give --column time=HEADER, or time=YEAR+MONTH+DAY+HOUR+MINUTE."
        )

    chosen = {role: columns[role] for role in day_roles}
    if "time" in columns:
        chosen["clock"] = columns["time"]
    elif "hhmm" in columns:
        chosen["hhmm"] = columns["hhmm"]
    elif "hour" in columns:
        chosen |= {role: columns[role] for role in ("hour", "minute", "second") if role in columns}
    return TimeColumns(chosen)


def stamp_columns(header: Header) -> list[int]:
    """Return the columns whose first values are dates with a time of day."""
    below = [row for row in header.table.head if row.line >= header.first_data_line][:2]

    def is_stamp(cell: str) -> bool:
        return bool(re.search(r"\d{2}.*[\sT]\d?\d:\d\d", cell)) and dates.looks_like_date(cell)

    return [k for k in range(len(header.names)) if below and all(is_stamp(row.cell(k)) for row in below)]


def _states_offsets(header: Header, column: int) -> bool:
    return any(re.search(r":\d\d(\.\d+)?\s?(Z|[-+]\d\d:?\d\d)$", cell) for cell in header.samples(column)[:1])


def _unnamed_stamps(header: Header) -> int | None:
    """Return a column of dates that has no name, which is how pandas writes its index."""
    unnamed = (k for k, name in enumerate(header.names) if re.fullmatch(r"|index|unnamed: 0", name.lower()))
    return next((k for k in unnamed if any(map(dates.looks_like_date, header.samples(k)[:3]))), None)


def _whole(values: Floats, least: int, most: int) -> tuple[Integers, Flags]:
    """Return the values as integers, and flag those that are whole and within the bounds."""
    fits = (values >= least) & (values <= most) & (values == np.floor(values))
    return np.where(fits, values, least).astype(np.int64), fits


def _days(numbers: Mapping[str, Floats]) -> Integers:
    year, fits = _whole(numbers["year"], dates.FIRST_YEAR, dates.LAST_YEAR)
    if "day_of_year" in numbers:
        period = (year - 1970).astype("datetime64[Y]")
        day, day_fits = _whole(numbers["day_of_year"], 1, 366)
    else:
        month, month_fits = _whole(numbers["month"], 1, 12)
        period = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        day, day_fits = _whole(numbers["day"], 1, 31)
        fits &= month_fits
    days = period.astype("datetime64[D]") + (day - 1)
    fits &= day_fits & (days < (period + 1).astype("datetime64[D]"))
    return np.where(fits, days.astype(np.int64) * US_PER_DAY, NO_TIME)


def _clocks(numbers: Mapping[str, Floats]) -> Integers:
    minute: Floats | float
    if "hhmm" in numbers:
        hour, minute = np.divmod(numbers["hhmm"], 100)
    else:
        hour = numbers["hour"]
        minute = numbers.get("minute", 0.0)
    second = numbers.get("second", 0.0)
    seconds = 3600 * hour + 60 * minute + second
    fits = (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 60) & (seconds <= 86_400)
    return np.where(fits, np.round(np.where(fits, seconds, 0) * US_PER_S).astype(np.int64), NO_TIME)


def _into_typical_year(day_us: Integers) -> Integers:
    """Move each day into `TYPICAL_YEAR`. A 29 February gets no time."""
    known = day_us != NO_TIME
    months = np.where(known, day_us, 0).view("datetime64[us]").astype("datetime64[M]")
    into_month_us = day_us - months.astype("datetime64[us]").astype(np.int64)
    month = np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(np.int64) % 12
    moved_us = month.astype("datetime64[us]").astype(np.int64) + into_month_us
    return np.where(known & (moved_us < (month + 1).astype("datetime64[us]").astype(np.int64)), moved_us, NO_TIME)
