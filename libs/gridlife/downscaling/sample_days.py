"""Take a sample of a coarse record's days, as they were recorded and with synthetic minutes."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR, SECONDS_PER_DAY
from gridlife.core.random import stream_key
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.intervals import Intervals
from gridlife.downscaling.minutes import irradiance_by_minute

MINUTES_A_DAY = 1440
#: The clear sky at a time of day is the fourth highest value of the 31 days nearest in season.
_NEIGHBOURS = 31
_CLEAR_RANK = -4
#: The clear sky is raised where a value would exceed it by more than the edge of a cloud can.
_BRIGHTEST_INDEX = 1.4
#: An array's power is read as irradiance, with its highest values at this level.
_PEAK_W_M2 = 900.0
_ROUGH_SHARE = 5 / 6


class SunDays(NamedTuple):
    """These are whole days on an even step, from one solar midnight to the next."""

    #: By quantity (irradiance or an array's power, then air temperature), day and sample.
    values: Floats
    #: The time of each day's first sample.
    starts_s: Floats


class Stratum(NamedTuple):
    """This gives some days of a sample, and how many of the record's days each stands for."""

    days: slice
    weight: float


class Sample(NamedTuple):
    coarse: SunDays
    fine: SunDays
    #: The days with broken cloud, in the order of the seasons; and the others, if the sample is not the whole record.
    strata: list[Stratum]


def sample_with_minutes(days: SunDays, size: int, is_power: bool, clouds: Clouds) -> Sample:
    """Return up to `size` days, as they are and at each minute.

    The clear sky comes from the record itself, so this needs no place or time zone, and suits any plane or meter.
    """
    by_season = np.argsort(days.starts_s / SECONDS_PER_DAY % DAYS_PER_YEAR, kind="stable")
    light = np.maximum(days.values[0, by_season], 0)
    chosen, strata = _chosen_days(light, size)
    sample = SunDays(days.values[:, by_season[chosen]], days.starts_s[by_season[chosen]])

    neighbours = (chosen[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2) % len(light)
    clear = np.sort(light.astype(np.float32)[neighbours], axis=1)[:, _CLEAR_RANK]
    clear = np.maximum(clear, light[chosen] / _BRIGHTEST_INDEX).ravel()
    to_w_m2 = _PEAK_W_M2 / (np.percentile(clear, 99) or _PEAK_W_M2) if is_power else 1.0

    step_min = MINUTES_A_DAY // light.shape[1]
    minutes = np.arange(len(chosen) * MINUTES_A_DAY)
    edges = np.arange(0, len(minutes) + 1, step_min)
    middles = edges[:-1] + (step_min - 1) / 2
    intervals = Intervals(minutes, edges, np.interp(minutes, middles, to_w_m2 * clear))
    fine_w_m2 = irradiance_by_minute(intervals, to_w_m2 * light[chosen].ravel(), clouds, stream_key(0, "sample"))
    air_c = np.interp(minutes, middles, sample.values[1].ravel())
    fine = np.array([fine_w_m2 / to_w_m2, air_c]).reshape(2, len(chosen), MINUTES_A_DAY)
    return Sample(sample, SunDays(fine, sample.starts_s - 60 * middles[0]), strata)


def _chosen_days(light: Floats, size: int) -> tuple[Integers, list[Stratum]]:
    """Choose the days. Most come from the rougher half, which hides nearly all the missing damage."""
    if len(light) <= size:
        return np.arange(len(light)), [Stratum(slice(None), 1.0)]
    roughness = (np.abs(np.diff(light, 2, axis=1)) * light[:, 1:-1] ** 2).sum(axis=1)
    smooth, rough = np.array_split(np.argsort(roughness, kind="stable"), 2)
    rough_size = min(round(_ROUGH_SHARE * size), len(rough))
    chosen = np.append(_evenly(rough, rough_size), _evenly(smooth, size - rough_size))
    return chosen, [
        Stratum(slice(rough_size), len(rough) / rough_size),
        Stratum(slice(rough_size, None), len(smooth) / (size - rough_size)),
    ]


def _evenly(days: Integers, size: int) -> Integers:
    return np.sort(days[((np.arange(size) + 0.5) * len(days) / size).astype(np.int64)])
