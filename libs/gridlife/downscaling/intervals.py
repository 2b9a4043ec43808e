"""Find the minutes that each coarse sample stands for, and the state of the sky in them."""

from typing import Literal, NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.phrases import duration
from gridlife.downscaling.clear_sky import clear_sky_w_m2

Stamp = Literal["start", "middle", "end"]
#: How far through its interval a stamp lies.
_THROUGH: dict[Stamp, float] = {"start": 0.0, "middle": 0.5, "end": 1.0}
LONGEST_STEP_MIN = 60
#: With less under a clear sky, the clear-sky index means little and the swings do no damage.
LOW_SUN_W_M2 = 40.0

_LEVEL_EDGES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 1.08)
_CHANGE_EDGES = (0.015, 0.04, 0.08, 0.15)
#: Under a clear sky. A high sun raises heaped clouds, with sharp edges.
_HIGH_SUN_W_M2 = 550.0
SKY_SHAPE = (2, len(_LEVEL_EDGES) + 1, len(_CHANGE_EDGES) + 1)
SKIES = int(np.prod(SKY_SHAPE))


class Place(NamedTuple):
    latitude_deg: float
    longitude_deg: float


class Intervals(NamedTuple):
    """Interval j is `minutes[edges[j]:edges[j + 1]]`. Minutes count from 1970."""

    minutes: Integers
    edges: Integers
    clear_w_m2: Floats

    @property
    def widths_min(self) -> Integers:
        return np.diff(self.edges)

    @property
    def follows(self) -> Flags:
        """Return whether each interval starts where the one before ends."""
        return np.append(False, np.diff(self.minutes)[self.edges[1:-1] - 1] == 1)

    def means(self, by_minute: Floats) -> Floats:
        return np.asarray(np.add.reduceat(by_minute, self.edges[:-1]) / self.widths_min)

    def clear_sky_index(self, ghi_w_m2: Floats) -> Floats:
        """Return each interval's irradiance over that of a clear sky; NaN with the sun low."""
        clear_w_m2 = self.means(self.clear_w_m2)
        return np.asarray(np.maximum(ghi_w_m2, 0) / np.where(clear_w_m2 > LOW_SUN_W_M2, clear_w_m2, np.nan))

    def skies(self, index: Floats) -> Integers:
        """Return a class for each interval, by the sun's height, its index and how that changes; -1 where it has none.

        Haze makes the index of a clear day rise and fall steadily, so change is the departure from a straight line,
        in the interval and half as much in its neighbours.
        """
        before = np.where(self.follows, np.diff(index, prepend=np.nan), np.nan)
        after = np.append(before[1:], np.nan)
        bends = np.pad(np.abs(after - before) / 2, 1, constant_values=np.nan)
        summed = np.convolve(np.nan_to_num(bends), (1, 2, 1), "valid")
        weight = np.convolve(~np.isnan(bends), (1, 2, 1), "valid")
        change = np.where(weight > 0, summed / np.maximum(weight, 1), np.nan_to_num(np.abs(np.fmax(before, after))))
        high = self.means(self.clear_w_m2) > _HIGH_SUN_W_M2
        classes = (high.astype(np.int64), np.digitize(index, _LEVEL_EDGES), np.digitize(change, _CHANGE_EDGES))
        sky = np.ravel_multi_index(classes, SKY_SHAPE)
        return np.where(np.isnan(index), -1, sky)


def spread_over(starts_min: Integers, widths_min: Integers, place: Place) -> Intervals:
    edges = np.append(0, np.cumsum(widths_min))
    minutes = np.arange(edges[-1]) + np.repeat(starts_min - edges[:-1], widths_min)
    return Intervals(minutes, edges, clear_sky_w_m2(minutes, *place))


def _widths_min(stamps_min: Integers) -> Integers:
    """Return the minutes that each sample stands for.

    That is the step to its nearer neighbour, or the usual step if both are far.
    """
    steps = np.diff(stamps_min)
    if len(steps) == 0 or steps.min() <= 0:
        raise InputError("Downscaling needs two rows or more, at least a minute apart.")
    usual_min = int(np.sort(steps)[(len(steps) - 1) // 2])
    if usual_min > LONGEST_STEP_MIN:
        raise InputError(
            f"The record has a sample every {duration(60 * usual_min)}. Downscaling needs at least one sample an hour."
        )
    nearer = np.minimum(np.append(steps, steps[-1]), np.append(steps[0], steps))
    return np.where(nearer > LONGEST_STEP_MIN, usual_min, nearer)


def intervals_of(stamps_min: Integers, stamp: Stamp, place: Place) -> Intervals:
    widths = _widths_min(stamps_min)
    stops = stamps_min + np.maximum(np.ceil((1 - _THROUGH[stamp]) * widths).astype(np.int64), 1)
    starts = np.maximum(stops - widths, np.append(stops[0] - widths[0], stops[:-1]))
    return spread_over(starts, stops - starts, place)


def stamp_by_the_sun(stamps_min: Integers, ghi_w_m2: Floats, place: Place) -> Stamp:
    """Find where stamps lie in their intervals. Only the right answer makes dawn and dusk equally clear."""
    known = np.flatnonzero(~np.isnan(ghi_w_m2))
    if len(known) < 2:
        return "start"
    rows = slice(known[0], max(int(np.searchsorted(stamps_min, stamps_min[known[0]] + 60 * 1440)), known[0] + 2))
    ghi = np.maximum(ghi_w_m2[rows], 0)

    def lopsidedness(stamp: Stamp) -> float:
        intervals = intervals_of(stamps_min[rows], stamp, place)
        clear = intervals.means(intervals.clear_w_m2)
        rising = intervals.clear_w_m2[intervals.edges[1:] - 1] > intervals.clear_w_m2[intervals.edges[:-1]]
        low = (clear > 0) & (clear < 2 * LOW_SUN_W_M2) & ~np.isnan(ghi)
        dawn = (ghi[low & rising].sum() + 1) / (clear[low & rising].sum() + 1)
        dusk = (ghi[low & ~rising].sum() + 1) / (clear[low & ~rising].sum() + 1)
        return float(abs(np.log(dawn / dusk)))

    # Clouds tip the balance a little too, so the usual convention wins a close call.
    return min(_THROUGH, key=lambda stamp: lopsidedness(stamp) + 0.1 * (stamp != "start"))
