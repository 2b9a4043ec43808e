"""Repair two habits of loggers that screening would misread: a value that freezes, and nothing at all in the dark."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import GHI, POA, POWER, SECONDS_PER_DAY, SECONDS_PER_HOUR, US_PER_S

#: A value is frozen if it stays exactly the same for this long: longer than an inverter can clip, or a day of wind.
FROZEN_SOLAR_S = 14 * SECONDS_PER_HOUR
FROZEN_S = 24 * SECONDS_PER_HOUR
#: A gap is a night if it is no longer than this, holds the sun's midnight, and has little light at both its ends.
LONGEST_NIGHT_S = 20 * SECONDS_PER_HOUR
_TWILIGHT_SHARE = 0.3
#: Either fault lasts longer than this, so samples this far apart show whether the record needs a closer look.
_GLANCE_S = 3 * SECONDS_PER_HOUR


class Rows(NamedTuple):
    ticks: Integers
    driver: Floats
    temp_air_c: Floats


def frozen_rows(rows: Rows, step_ticks: int, ticks_per_s: int, is_solar: bool) -> Integers:
    """Return the rows whose value is frozen.

    A record that keeps to a few levels is a test's load, and a turbine can hold its top power for days.
    """
    ticks, driver, _ = rows
    glance = driver[:: max(1, int(_GLANCE_S * ticks_per_s / step_ticks))].copy()  # so that it is gathered once
    if not ((glance[2:] == glance[:-2]) & (glance[2:] == glance[1:-1]) & (glance[2:] > 0)).any():
        return np.zeros(0, np.int64)
    known = np.flatnonzero(~np.isnan(driver))
    values = driver[known]
    peak = np.nanmax(driver)
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    levels = values[starts]
    lasts_s = np.minimum(ticks[known[starts + lengths - 1]] - ticks[known[starts]], lengths * step_ticks) / ticks_per_s
    is_frozen = (lasts_s >= (FROZEN_SOLAR_S if is_solar else FROZEN_S)) & (levels > 0.02 * peak)
    if not is_solar:
        is_frozen &= levels < 0.99 * peak
    if len(np.unique(levels[lengths <= 2])) < 5:
        return np.zeros(0, np.int64)
    return np.asarray(known[np.repeat(is_frozen, lengths)])


def has_frozen_values(name: str, time_us: Integers, values: Floats) -> bool:
    """Return whether a record that no design is known for has frozen values.

    Power is taken for an array's if it rests for a third of the time, which a turbine's does not.
    """
    if len(time_us) < 3:
        return False
    is_solar = name in (GHI, POA) or (name == POWER and np.mean(values[::7] > 0) < 0.67)
    step_us = max(1, int(np.median(np.diff(time_us[:1000]))))
    return len(frozen_rows(Rows(time_us, values, values), step_us, US_PER_S, bool(is_solar))) > 0


def with_dark_hours(rows: Rows, step_ticks: int, ticks_per_s: int) -> tuple[Rows, Integers]:
    """Return the rows with zeros through each night that has no values, and those nights' dawns.

    Missing air is interpolated.
    """
    ticks, driver, air_c = rows
    stride = max(1, int(_GLANCE_S * ticks_per_s / step_ticks))
    has_holes = np.isnan(driver[::stride]).any() or (np.diff(ticks[::stride].copy()) > 2 * stride * step_ticks).any()
    if not has_holes:
        return rows, np.zeros(0, np.int64)
    before = np.flatnonzero(np.diff(ticks) > 3 * step_ticks // 2)
    dusk, dawn = _nights(rows, before, step_ticks, ticks_per_s)
    if not len(dusk):
        return rows, dusk
    before = before[np.searchsorted(dusk, ticks[before] + 1) > np.searchsorted(dawn, ticks[before] + 1, "right")]
    counts = (ticks[before + 1] - ticks[before] - step_ticks // 2) // step_ticks
    places = np.repeat(before + 1, counts)
    ticks = np.insert(ticks, places, ticks[places - 1] + (_counting_up(counts) + 1) * step_ticks)
    driver = np.insert(driver, places, np.nan)
    air_c = np.insert(air_c, places, np.nan)
    firsts = np.searchsorted(ticks, dusk, "right")
    counts = np.maximum(np.searchsorted(ticks, dawn) - firsts, 0)  # times out of order are refused later
    dark = np.repeat(firsts, counts) + _counting_up(counts)
    driver[dark] = 0.0
    _bridge_air(ticks, air_c, dark[np.isnan(air_c[dark])], ticks_per_s)
    return Rows(ticks, driver, air_c), np.minimum(dawn, ticks[-1])


def _bridge_air(ticks: Integers, air_c: Floats, lacking: Integers, ticks_per_s: int) -> None:
    """Interpolate the air in place at these rows, where its known neighbours are at most a day apart."""
    if not len(lacking):
        return
    has_air = np.flatnonzero(~np.isnan(air_c))
    if len(has_air) < 2:
        return
    position = np.searchsorted(has_air, lacking)
    before = has_air[np.maximum(position - 1, 0)]
    after = has_air[np.minimum(position, len(has_air) - 1)]
    span = ticks[after] - ticks[before]
    near = np.union1d(before, after)
    lacking = lacking[(span > 0) & (span <= SECONDS_PER_DAY * ticks_per_s)]
    air_c[lacking] = np.interp(ticks[lacking], ticks[near], air_c[near])


def _counting_up(counts: Integers) -> Integers:
    """Count from 0 up to each count in turn."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts))


def _nights(rows: Rows, before_jumps: Integers, step_ticks: int, ticks_per_s: int) -> tuple[Integers, Integers]:
    """Return the last time with a value before each night, and the first after it."""
    ticks, driver, _ = rows
    is_known = ~np.isnan(driver)
    day = int(SECONDS_PER_DAY) * ticks_per_s
    peak = np.fmax.reduce(driver, initial=0)
    if np.count_nonzero(is_known) < 2 or peak == 0:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    breaks = np.union1d(before_jumps, np.flatnonzero(is_known[1:] != is_known[:-1]))
    opens = np.append(0, breaks + 1)
    closes = np.append(breaks, len(ticks) - 1)
    opens = opens[is_known[opens]]
    closes = closes[is_known[closes]]
    # The record's own ends count as dark, so that a first and a last night are filled too.
    dusk = np.append(ticks[0] - 1, ticks[closes])
    dawn = np.append(ticks[opens], ticks[-1] + 1)
    light = np.maximum(np.append(0, driver[closes]), np.append(driver[opens], 0))
    # Spread by the golden ratio, since an even stride can keep to one time of day.
    sample = (np.arange(5000) * 0.6180339887 % 1 * len(ticks)).astype(np.int64)
    noon = np.angle(np.fmax(driver[sample], 0) @ np.exp(2j * np.pi * (ticks[sample] % day) / day)) / (2 * np.pi)
    midnight = int((noon + 0.5) * day)
    slack = np.zeros(len(dusk), np.int64)
    slack[[0, -1]] = day // 4
    is_night = (dusk - slack - midnight) // day < (dawn + slack - midnight) // day
    is_night &= dawn - dusk > max(1.5 * step_ticks, SECONDS_PER_HOUR * ticks_per_s)
    is_night &= (dawn - dusk <= LONGEST_NIGHT_S * ticks_per_s) & (light <= _TWILIGHT_SHARE * peak)
    return dusk[is_night], dawn[is_night]
