"""Cut a record into whole local days on an even step. Futures are made of those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridlife.converters.profile.mission_profile import Downscaled, ShortRecordError, Site, Window
from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.compiled import exact
from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife.core.quantities import GHI, SECONDS_PER_DAY, SECONDS_PER_HOUR, US_PER_S
from gridlife.downscaling.profile import Downscaling, mission_profile
from gridlife.forecast.joining import join_days

#: A year counts if this share of its days are whole, and no gap is longer than this.
LEAST_WHOLE_SHARE = 0.8
LONGEST_GAP_DAYS = 31
_DAY_S = int(SECONDS_PER_DAY)
_STEPS_S = np.array([60 * minutes for minutes in range(1, 361) if 1440 % minutes == 0])
_MARGIN_S = 3 * int(SECONDS_PER_HOUR)


class UnusableYearError(InputError):
    """The message says what the year has, such as "a gap of 40 days"."""


@dataclass(frozen=True)
class Record:
    """This is a site's weather. `read` gives its rows from one time up to another, in microseconds, or None."""

    site: Site
    driver: str
    first_us: int
    last_us: int
    read: Callable[[int, int], Window | None]
    max_gap_s: float | None = None
    downscaling: Downscaling | None = None


class Days(NamedTuple):
    """These are one year's whole days. Dates count local days from 1970."""

    year: int
    dates: Integers
    #: By quantity (the driver, then temperature), day and sample.
    values: Floats
    #: From midnight UTC to the first sample of the local day of that date.
    first_sample_s: int
    site: Site
    downscaled: Downscaled | None

    @property
    def step_s(self) -> int:
        return _DAY_S // int(self.values.shape[2])


def new_year(year: int) -> int:
    """Return 1 January, in days from 1970."""
    return int(np.datetime64(year - 1970, "Y").astype("datetime64[D]").astype(np.int64))


def days_in(year: int) -> int:
    return new_year(year + 1) - new_year(year)


def years_of(dates: Integers) -> Integers:
    return dates.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def years_touched(record: Record) -> range:
    """Return the record's years. One that it touches by under two days is only the edge of another zone's year."""
    first, last = years_of(np.array([record.first_us, record.last_us]) // (_DAY_S * US_PER_S) + (2, -2)).tolist()
    return range(first, last + 1)


def midnight_utc_h(record: Record) -> int:
    """Return the hour at which the local day starts, from -12 to 12.

    The sun says so even where the zone or the place is wrong.
    """
    if record.driver == GHI:
        year_us = 366 * _DAY_S * US_PER_S
        for start_us in range(record.first_us, record.last_us, year_us):
            rows = record.read(start_us, start_us + year_us)
            if not rows:
                continue
            lit = rows.driver > 0
            if lit.any():
                turns = np.exp(2j * np.pi / _DAY_S * (rows.ticks[lit] // US_PER_S % _DAY_S))
                return round(float(np.angle(-rows.driver[lit] @ turns)) * 12 / np.pi)
    return -round((record.site.longitude_deg or 0) / 15)


def read_days(record: Record, year: int, midnight_h: int, until_us: int | None = None) -> Days:
    """Read a year's whole days, stopping at `until_us`.

    A day is whole if no gap in it is too long to bridge, and it holds no splice.
    """
    start_s = new_year(year) * _DAY_S + midnight_h * int(SECONDS_PER_HOUR)
    stop_us = (start_s + days_in(year) * _DAY_S + _MARGIN_S) * US_PER_S
    rows = record.read((start_s - _MARGIN_S) * US_PER_S, stop_us if until_us is None else min(stop_us, until_us))
    if rows is None:
        raise UnusableYearError("no whole day")
    reach_us = int(rows.ticks[0]) - _MARGIN_S * US_PER_S, int(rows.ticks[-1]) + _MARGIN_S * US_PER_S
    profile = mission_profile(record.driver, *reach_us, record.site, record.max_gap_s, record.downscaling)
    try:
        chunks = [
            (chunk.driver.copy(), chunk.temp_air_c.copy(), chunk.blocks.copy()) for chunk in profile.chunks([rows])
        ]
        coverage = profile.coverage()
    except ShortRecordError:
        raise UnusableYearError("no whole day") from None
    step_s = int(_STEPS_S[np.abs(np.log(_STEPS_S / coverage.step_s)).argmin()])
    longest = max((blocks[blocks["length"].argmax()] for *_, blocks in chunks), key=lambda block: int(block["length"]))
    phase_s = round(float(longest["time_before_s"]) - start_s) % step_s if coverage.step_s > 45 else 0

    # A day to spare on each side takes the margins.
    slots = np.full((2, (days_in(year) + 2) * (_DAY_S // step_s)), np.nan)
    filled = np.array([-1, 0])
    for driver, temp_c, blocks in chunks:
        _fill_slots(driver, temp_c, blocks, float(start_s - _DAY_S + phase_s), float(step_s), slots, filled)
    values = slots.reshape(2, days_in(year) + 2, -1)[:, 1:-1]
    whole = np.flatnonzero(~np.isnan(values[0].sum(axis=1)))
    site = profile.as_stamped(record.site)
    first_sample_s = midnight_h * int(SECONDS_PER_HOUR) + phase_s
    return Days(year, new_year(year) + whole, values.take(whole, axis=1), first_sample_s, site, coverage.downscaled)


@exact
def _fill_slots(
    driver: Floats, temp_c: Floats, blocks: Records, first_s: float, step_s: float, slots: Floats, filled: Integers
) -> None:
    """Put samples into even slots. Those in one slot are averaged, and a bridged gap becomes a line.

    `filled` holds the last slot, with its count.
    """
    last = filled[0]
    shared = filled[1]
    for block in blocks:
        at = (block.time_before_s - first_s) / step_s + 0.5
        stride = block.step_s / step_s
        for i in range(block.length):
            slot = int(at + (i + 1) * stride)
            driving = driver[block.first + i]
            air_c = temp_c[block.first + i]
            if slot == last:
                shared += 1
                slots[0, slot] += (driving - slots[0, slot]) / shared
                slots[1, slot] += (air_c - slots[1, slot]) / shared
                continue
            if not block.starts_afresh:
                for between in range(last + 1, slot):
                    share = (between - last) / (slot - last)
                    slots[0, between] = slots[0, last] + share * (driving - slots[0, last])
                    slots[1, between] = slots[1, last] + share * (air_c - slots[1, last])
            elif slot == last + 1 and last >= 0:
                slots[0, last] = np.nan  # a splice
            slots[0, slot] = driving
            slots[1, slot] = air_c
            last = slot
            shared = 1
    filled[0] = last
    filled[1] = shared


def calendar_of(year: int, dates: Integers) -> Integers:
    """Return the position in `dates` of each day of the year.

    A gap takes the days beside it, mirrored from its nearer end.
    """
    length = days_in(year)
    whole = dates - new_year(year)
    if len(whole) < LEAST_WHOLE_SHARE * length:
        raise UnusableYearError(f"only {counted(len(whole), 'whole day')}")
    around = np.concatenate([whole[-1:] - length, whole, whole[:1] + length])
    longest = int(np.diff(around).max()) - 1
    if longest > LONGEST_GAP_DAYS:
        raise UnusableYearError(f"a gap of {longest} days")
    day = np.arange(length)
    after = np.searchsorted(around, day)
    ahead = around[after] - day
    behind = day - around[after - 1]
    place = np.where(ahead <= behind, after - 1 + np.maximum(ahead - 1, 0), after - 1 - behind)
    return np.asarray(place % len(whole))


def filled(days: Days, driver: str) -> Days:
    """Return the whole year, with each gap filled by the weather of the days beside it."""
    calendar = calendar_of(days.year, days.dates)
    values = days.values.take(calendar, axis=1)
    join_days(values, days.dates[calendar], driver)
    return days._replace(dates=new_year(days.year) + np.arange(len(calendar)), values=values)
