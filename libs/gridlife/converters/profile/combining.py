"""Choose which of a site's records loads a converter on each day: its meter, or else the weather."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gridlife.converters.profile.mission_profile import MissionProfile, OutOfOrderError, Window
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import SECONDS_PER_DAY

Pass = tuple[MissionProfile, Iterable[Window]]

#: A record stands alone if it has this many whole days of each month, and a day is whole if it has this share.
_WHOLE_MONTH_DAYS = 20
_WHOLE_DAY = 0.8


def passes_over(drivers: Sequence[str], start: Callable[[str], Pass], longitude_deg: float | None) -> list[Pass]:
    """Return the passes that together take each day once, from the first driver that has all or most of it.

    `start` opens a driver's record. All must have the same first and last time.
    """
    if len(drivers) == 1:
        return [start(drivers[0])]
    # Days start at the sun's midnight where the place is known, so that a change of record cuts no large cycle.
    first_profile, _ = start(drivers[0])
    years_s = first_profile.month_starts_s[::12]
    first_s = years_s[0] - SECONDS_PER_DAY * (1 + (longitude_deg or 0) / 360)
    days = 366 * len(years_s) + 3
    covered = [_share_by_day(start(drivers[0]), first_s, days)]
    dates = np.datetime64(int(years_s[0]), "s").astype("datetime64[D]") + np.flatnonzero(covered[0] >= _WHOLE_DAY) - 1
    whole_days_by_month = np.bincount(dates.astype("datetime64[M]").astype(np.int64) % 12, minlength=12)
    if whole_days_by_month.min() >= _WHOLE_MONTH_DAYS:
        return [start(drivers[0])]
    covered += [_share_by_day(start(driver), first_s, days) for driver in drivers[1:]]
    # Hours are near enough, since records on unlike steps never cover quite the same.
    best = np.minimum(np.round(np.array(covered) * 24), _WHOLE_DAY * 24).argmax(axis=0)
    used = [k for k in range(len(drivers)) if (covered[k][best == k] > 0).any()] or [0]
    passes = [start(drivers[k]) for k in used]
    if len(used) > 1:
        for k, (profile, _) in zip(used, passes, strict=True):
            profile.keep_days(first_s, best == k)
    return passes


def _share_by_day(record: Pass, first_s: float, days: int) -> Floats:
    """Return the share of each day that a record covers. One that is too coarse to use covers none."""
    profile, windows = record
    covered_s = np.zeros(days)
    try:
        for chunk in profile.chunks(windows):
            day = ((chunk.time_s - first_s) // SECONDS_PER_DAY).astype(np.int64)
            covered_s += np.bincount(day, np.repeat(chunk.blocks["step_s"], chunk.blocks["length"]), days)
    except OutOfOrderError:
        raise
    except InputError:
        return np.zeros(days)
    return covered_s / SECONDS_PER_DAY
