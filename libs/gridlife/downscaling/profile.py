"""Turn a coarse record into a mission profile at one minute.

It is screened first, so that no spike is smoothed into it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlife.converters.profile.mission_profile import Chunk, Coverage, Downscaled, MissionProfile, Site, Window
from gridlife.core.arrays import Flags, Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import COARSE_STEP_S, GHI, SECONDS_PER_DAY, SHORTEST_RECORD_S, US_PER_S
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.intervals import LONGEST_STEP_MIN, Place, Stamp, intervals_of, stamp_by_the_sun
from gridlife.downscaling.minutes import irradiance_by_minute, temperature_by_minute

#: How much is downscaled at a time. It counts from the record's start, so that the layout of files plays no part.
_PIECE_S = 400 * SECONDS_PER_DAY


class Downscaling(NamedTuple):
    """These are the parameters, and the key of one site's random numbers."""

    clouds: Clouds
    key: int


def place_of(site: Site) -> Place:
    if site.latitude_deg is None or site.longitude_deg is None:
        raise InputError(
            "Downscaling needs the site's location. Ingest its weather again with --latitude and --longitude."
        )
    return Place(site.latitude_deg, site.longitude_deg)


def mission_profile(
    driver: str, first_us: int, last_us: int, site: Site, max_gap_s: float | None, downscaling: Downscaling | None
) -> MissionProfile:
    """Return a record's profile, which is downscaled if that is asked for and the load is set by irradiance."""
    coarse = MissionProfile(driver, first_us, last_us, US_PER_S, max_gap_s)
    if downscaling is None or driver != GHI:
        return coarse
    return _DownscaledProfile(coarse, first_us, last_us, site, max_gap_s, downscaling)


class _DownscaledProfile(MissionProfile):
    def __init__(
        self,
        coarse: MissionProfile,
        first_us: int,
        last_us: int,
        site: Site,
        max_gap_s: float | None,
        downscaling: Downscaling,
    ) -> None:
        super().__init__(GHI, first_us, last_us, US_PER_S, max_gap_s or 120.0 * LONGEST_STEP_MIN)
        self._coarse = coarse
        self._site = site
        self._downscaling = downscaling

    def chunks(self, windows: Iterable[Window]) -> Iterator[Chunk]:
        return super().chunks(self._minutes(windows))

    def keep_days(self, first_s: float, is_kept: Flags) -> None:
        self._coarse.keep_days(first_s, is_kept)

    def coverage(self, least_s: float = SHORTEST_RECORD_S) -> Coverage:
        coarse = self._coarse.coverage(least_s)
        faults = {name: getattr(coarse, name) for name in ("spikes", "impossible", "frozen", "dark_nights")}
        return replace(super().coverage(least_s), **faults)

    def _minutes(self, windows: Iterable[Window]) -> Iterator[Window]:
        stamp: Stamp | None = None
        done_us = int(self.month_starts_s[0]) * US_PER_S - 1
        for time_s, ghi, temp_c in _pieces(self._coarse.chunks(windows)):
            time_us = np.round(time_s * 1e3).astype(np.int64) * 1000
            step_s = float(np.median(np.diff(time_s))) if len(time_s) > 2 else 0.0
            if step_s >= COARSE_STEP_S:
                place = place_of(self._site)
                clouds, key = self._downscaling
                stamps_min, rows = np.unique(np.round(time_s / 60).astype(np.int64), return_index=True)
                if stamp is None or time_s[-1] - time_s[0] > 30 * SECONDS_PER_DAY:
                    stamp = stamp_by_the_sun(stamps_min, ghi[rows], place)
                intervals = intervals_of(stamps_min, stamp, place)
                time_us = intervals.minutes * 60 * US_PER_S
                ghi = irradiance_by_minute(intervals, ghi[rows], clouds, key)
                temp_c = temperature_by_minute(intervals, temp_c[rows])
                self.downscaled = Downscaled(step_s, clouds.origin)
            first, stop = np.searchsorted(time_us, (done_us + 1, self._month_ends[-1])).tolist()
            if first < stop:
                done_us = int(time_us[stop - 1])
                yield Window(time_us, ghi, temp_c, first, stop)


def _pieces(chunks: Iterable[Chunk]) -> Iterator[Floats]:
    """Regroup the chunks into pieces of `_PIECE_S`, as rows of time, irradiance and temperature."""
    waiting: list[Floats] = []
    ends_s = None
    for chunk in chunks:
        rows = np.array([chunk.time_s, chunk.driver, chunk.temp_air_c])
        if ends_s is None:
            ends_s = rows[0, 0] + _PIECE_S
        while True:
            cut = int(np.searchsorted(rows[0], ends_s))
            if cut == rows.shape[1]:
                break
            piece = np.hstack([*waiting, rows[:, :cut]])
            if piece.size:
                yield piece
            waiting = []
            rows = rows[:, cut:]
            ends_s = ends_s + _PIECE_S
        waiting.append(rows)
    if waiting:
        yield np.hstack(waiting)
