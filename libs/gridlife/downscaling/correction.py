"""Correct a simulation for the clouds that a coarse record of sun, or of an array's power, leaves out."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridlife.catalog.loader import Entry
from gridlife.converters.kernel.wear import MECHANISMS
from gridlife.converters.profile.mission_profile import Chunk, Coverage, Downscaled, MissionProfile, Site
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Integers
from gridlife.core.daylight import Daylight
from gridlife.core.errors import InputError
from gridlife.core.phrases import duration
from gridlife.core.quantities import COARSE_STEP_S, SECONDS_PER_DAY, SECONDS_PER_HOUR
from gridlife.downscaling.cloud_factors import CloudFactors
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.sample_days import SunDays

_STEPS_S = 60 * np.array([3, 4, 5, 6, 10, 12, 15, 20, 30, 60])
_LONGEST_STEP_S = 1.25 * SECONDS_PER_HOUR
#: A short step hides less, so fewer days give its factor as closely.
_SAMPLE_DAYS = 180
_SHORT_STEP_SAMPLE_DAYS = 90
_SHORT_STEP_S = 900
#: Of a longer record only every second, third or further stretch of days is kept, which bounds the memory.
_MOST_YEARS = 12
_STRETCH_S = 16 * SECONDS_PER_DAY
_WHOLE_DAY = 0.9
_FEW_SAMPLES = 0.001


def check_step(step_s: float) -> None:
    if step_s > _LONGEST_STEP_S:
        raise InputError(
            f"Samples {duration(step_s)} apart hide most of the damage from passing clouds, and are too far apart to "
            "correct. Use data of one hour or finer."
        )


class _StepCorrection(NamedTuple):
    """These are the factors for one driver at one step."""

    cloud_factors: CloudFactors
    step_s: float
    #: The time in each month that they apply to.
    coarse_s: Floats


class CoarseSun:
    """This gathers the coarse samples of one simulation, and then gives each converter's factors."""

    def __init__(self, choices: Choices, clouds: Clouds) -> None:
        self._choices = choices
        self._clouds = clouds
        #: By driver, its site as it is stamped, and rows of time, step, driver and air temperature.
        self._sites: dict[str, Site] = {}
        self._rows: dict[str, list[Floats]] = defaultdict(list)
        #: By driver, the time that its coarse samples cover in each month of the record, and their number.
        self._by_month: dict[str, Floats] = {}

    def add(self, profile: MissionProfile, chunk: Chunk, site: Site) -> None:
        blocks = chunk.blocks
        is_coarse = blocks["step_s"] > COARSE_STEP_S
        coarse = blocks[is_coarse]
        # A fine record's bridged gaps are coarse too, but they are single samples.
        if not profile.is_solar or coarse["length"].sum() <= _FEW_SAMPLES * len(chunk.driver):
            return
        months = len(profile.month_starts_s)
        sums = self._by_month.setdefault(profile.driver, np.zeros((2, months)))
        sums[0] += np.bincount(coarse["month"], coarse["length"] * coarse["step_s"], months)
        sums[1] += np.bincount(coarse["month"], coarse["length"], months)

        step_s = np.repeat(blocks["step_s"], blocks["length"])
        rows = np.array([chunk.time_s, step_s, chunk.driver, chunk.temp_air_c])
        if not is_coarse.all():
            rows = rows[:, step_s > COARSE_STEP_S]
        stride = math.ceil(months / (12 * _MOST_YEARS))
        if stride > 1:
            rows = rows[:, rows[0] // _STRETCH_S % stride == 0]
        self._rows[profile.driver].append(rows)
        self._sites[profile.driver] = site

    def basis(self, coverage: Coverage) -> Downscaled | None:
        """Say what the factors rest on, or None if the record needs none or has no whole day to give them."""
        if self._rows:
            check_step(coverage.step_s)
        if not self._corrections:
            return None
        main = max(self._corrections, key=lambda correction: correction.coarse_s.sum())
        return Downscaled(main.step_s, self._clouds.origin)

    def factors(self, entry: Entry, coverage: Coverage) -> Floats:
        """Return the factors on a converter's damage, by part, mechanism and month of the record."""
        covered_s = np.maximum(coverage.covered_s.ravel(), 1)
        factors = np.ones((len(entry.design.part_counts()), len(MECHANISMS), len(covered_s)))
        for cloud_factors, _, coarse_s in self._corrections:
            factors += (cloud_factors.of(entry) - 1)[..., None] * (coarse_s / covered_s)
        return factors

    @cached_property
    def _corrections(self) -> list[_StepCorrection]:
        corrections = []
        for driver, rows in self._rows.items():
            days_by_step = _whole_days(np.hstack(rows))
            if not days_by_step:
                continue
            coarse_s, samples = self._by_month[driver]
            month_steps_s = _nearest(np.maximum(coarse_s, 1) / np.maximum(samples, 1), np.array(list(days_by_step)))
            for step_s in np.unique(month_steps_s[samples > 0]).tolist():
                size = _SHORT_STEP_SAMPLE_DAYS if step_s <= _SHORT_STEP_S else _SAMPLE_DAYS
                days = days_by_step[step_s]
                factors = CloudFactors(days, size, driver, self._sites[driver], self._choices, self._clouds)
                corrections.append(_StepCorrection(factors, float(step_s), coarse_s * (month_steps_s == step_s)))
        return corrections


def _nearest(steps_s: Floats, known_s: Integers) -> Integers:
    """Return the known step that is nearest in ratio to each step."""
    return np.asarray(known_s[np.abs(np.log(steps_s[:, None] / known_s)).argmin(axis=1)])


def _whole_days(rows: Floats) -> dict[int, SunDays]:
    """Put the days that the rows cover on even steps, and group them by step."""
    time_s, steps_s, light, air_c = rows
    daylight = Daylight()
    daylight.add(time_s, light)
    noon_h = daylight.noon_h()
    # Half a second keeps a sample from falling on the edge of a day.
    midnight_s = (0 if noon_h is None else round(noon_h) - 12) * SECONDS_PER_HOUR - 0.5
    day = np.floor((time_s - midnight_s) / SECONDS_PER_DAY)
    firsts = np.flatnonzero(np.diff(day, prepend=-np.inf))
    if not len(firsts):
        return {}
    covered_s = np.add.reduceat(steps_s, firsts)
    day_steps_s = _nearest(covered_s / np.diff(firsts, append=len(day)), _STEPS_S)
    is_whole = covered_s >= _WHOLE_DAY * SECONDS_PER_DAY
    days_by_step = {}
    for step_s in np.unique(day_steps_s[is_whole]).tolist():
        own = firsts[is_whole & (day_steps_s == step_s)]
        starts_s = day[own] * SECONDS_PER_DAY + midnight_s + (time_s[own] - midnight_s) % step_s
        grid_s = starts_s[:, None] + np.arange(0, SECONDS_PER_DAY, step_s)
        days_by_step[step_s] = SunDays(np.array([np.interp(grid_s, time_s, each) for each in (light, air_c)]), starts_s)
    return days_by_step
