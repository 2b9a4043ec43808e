"""A mission profile is a site's record, screened, bridged and cut into chunks once for all its converters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridlife.converters.profile.blocks import (
    BLOCK,
    PROGRESS,
    STEP_CLASS,
    STEP_CLASSES,
    Rules,
    fill_blocks,
    fill_times,
    tally_blocks,
)
from gridlife.converters.profile.repairs import Rows, frozen_rows, with_dark_hours
from gridlife.converters.profile.screening import SCREENS
from gridlife.core.arrays import Flags, Floats, Integers, Records
from gridlife.core.compiled import read_only
from gridlife.core.errors import InputError
from gridlife.core.phrases import duration
from gridlife.core.quantities import (
    GHI,
    POA,
    POSSIBLE_RANGE,
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
    SECONDS_PER_YEAR,
    SHORTEST_RECORD_S,
    TEMPERATURE,
)

CHUNK_SAMPLES = 200_000
LONGEST_STEP_S = 6 * SECONDS_PER_HOUR
#: Air temperature changes slowly, so it is interpolated over gaps this long.
TEMPERATURE_BRIDGE_S = 3 * SECONDS_PER_HOUR
#: How much of the record a window needs on each side to give the whole record's result.
CONTEXT_S = 2 * SECONDS_PER_DAY

_FIRST_YEAR = 1800
_LAST_YEAR = 2250


class OutOfOrderError(InputError):
    """The times of a record do not rise."""


class ShortRecordError(InputError):
    """A record covers less than a day."""


@dataclass(frozen=True)
class Site:
    """This is what the models need to know of a place, beside its weather."""

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    wind_height_m: float | None = None
    #: From a stamp to the moment that its irradiance stands for: -1800 for hourly means stamped at their end.
    sun_offset_s: float = 0.0


class Window(NamedTuple):
    """Rows `first` to `stop` of these arrays are the next part of a record. The others are context."""

    ticks: Integers
    driver: Floats
    temp_air_c: Floats
    first: int
    stop: int


class Downscaled(NamedTuple):
    """This gives the step that irradiance was measured at, and what its synthetic minutes were fitted on."""

    from_step_s: float
    fitted_on: str

    def caution(self) -> str:
        return (
            f"The minutes between samples {duration(self.from_step_s)} apart are synthetic, fitted on "
            f"{self.fitted_on}. Clouds elsewhere may differ."
        )

    def correction_note(self) -> str:
        return (
            f"Samples {duration(self.from_step_s)} apart hide passing clouds, so the damage is corrected by synthetic "
            f"minutes, fitted on {self.fitted_on}. Clouds elsewhere may differ."
        )


@dataclass
class Chunk:
    """This holds good samples and the blocks that they form.

    The arrays are the record's, or the next chunk reuses them.
    """

    driver: Floats
    temp_air_c: Floats
    blocks: Records

    @cached_property
    def time_s(self) -> Floats:
        """Return each sample's time since 1970."""
        time_s = np.empty(len(self.driver))
        fill_times(self.blocks, time_s)
        return time_s


@dataclass(frozen=True)
class Coverage:
    """This says what a record holds, once screened."""

    first_year: int
    #: Seconds covered, with a row a year and a column a month.
    covered_s: Floats = field(repr=False)
    span_s: float
    #: The step at which the most time is covered.
    step_s: float
    samples: int
    long_gaps: int
    spikes: int
    splices: int
    impossible: int
    downscaled: Downscaled | None
    forecast: str | None
    frozen: int = 0
    #: Nights that had no values, and were taken as dark.
    dark_nights: int = 0

    def joined(self, other: "Coverage") -> "Coverage":
        """Join this to the coverage of the record's other days, over the same years."""
        main = max(self, other, key=lambda coverage: coverage.years)
        counts = ("samples", "spikes", "splices", "impossible", "frozen", "dark_nights")
        sums: dict[str, Any] = {name: getattr(self, name) + getattr(other, name) for name in (*counts, "covered_s")}
        span_s = max(self.span_s, other.span_s, float(sums["covered_s"].sum()))
        return replace(main, **sums, span_s=span_s, downscaled=self.downscaled or other.downscaled)

    @cached_property
    def years(self) -> float:
        return float(self.covered_s.sum()) / SECONDS_PER_YEAR

    @cached_property
    def years_by_year(self) -> Floats:
        return np.asarray(self.covered_s.sum(axis=1) / SECONDS_PER_YEAR)

    @cached_property
    def share(self) -> float:
        """Return the share that is covered of the time from the first sample to the last."""
        return min(1.0, self.years * SECONDS_PER_YEAR / self.span_s)

    @cached_property
    def days_by_month(self) -> Floats:
        """Return the days covered in each calendar month, over all years."""
        return np.asarray(self.covered_s.sum(axis=0) / SECONDS_PER_DAY)


class MissionProfile:
    """This is one pass over a record. `chunks` yields it, and `coverage` then describes it.

    `driver` names the quantity that sets the load: irradiance, wind speed or measured power.
    Set `is_solar` where that power is an array's.
    """

    def __init__(
        self, driver: str, first_tick: int, last_tick: int, ticks_per_s: int, max_gap_s: float | None = None
    ) -> None:
        self.driver = driver
        self.is_solar = driver in (GHI, POA)
        #: Set where the air temperature comes from another record than the driver, and so from another clock.
        self.has_other_air = False
        self._days: tuple[float, Flags] | None = None
        self._frozen = 0
        self._dark_nights = 0
        #: Set where the minutes are synthetic, and where the record is a forecast (which one, in words).
        self.downscaled: Downscaled | None = None
        self.forecast: str | None = None
        self._ticks_per_s = ticks_per_s
        self._max_gap_s = max_gap_s
        if last_tick < first_tick:
            raise OutOfOrderError("The times do not rise.")
        seconds = np.array([first_tick // ticks_per_s, last_tick // ticks_per_s], "datetime64[s]")
        self.first_year, last_year = (int(year) + 1970 for year in seconds.astype("datetime64[Y]").astype(int))
        if self.first_year < _FIRST_YEAR or last_year > _LAST_YEAR:
            raise InputError(f"The times must all be known, and lie between {_FIRST_YEAR} and {_LAST_YEAR}.")
        months = np.arange((self.first_year - 1970) * 12, (last_year - 1969) * 12 + 1).astype("datetime64[M]")
        month_starts_s = months.astype("datetime64[s]").astype(np.int64)
        self.month_starts_s = month_starts_s[:-1].astype(np.float64)
        self._month_ends = month_starts_s[1:] * ticks_per_s
        self._covered_s = np.zeros(len(self._month_ends))
        self._steps = np.zeros(STEP_CLASSES, STEP_CLASS)
        self._progress = np.zeros(1, PROGRESS)
        self._rules: Rules | None = None

    def chunks(self, windows: Iterable[Window]) -> Iterator[Chunk]:
        samples = np.empty((2, CHUNK_SAMPLES))
        blocks = np.empty(CHUNK_SAMPLES // 16, BLOCK)
        for window in windows:
            self._rules = self._rules or self._rules_for(window.ticks, window.driver)
            if not self._rules:
                continue
            window = self._repaired(window, self._rules)
            ticks = read_only(window.ticks)
            driver = read_only(window.driver)
            temp_c = read_only(window.temp_air_c)
            given = (self._rules, self._progress, self._month_ends, ticks, driver, temp_c)
            row = window.first
            while row < window.stop:
                first = row
                row, filled, written, is_intact = fill_blocks(*given, first, window.stop, samples, blocks)
                if self._progress["out_of_order"][0]:
                    raise OutOfOrderError("The times do not rise.")
                if written:
                    tally_blocks(blocks[:written], self._covered_s, self._steps)
                    good_driver, good_temp_c = (driver[first:], temp_c[first:]) if is_intact else samples
                    yield Chunk(good_driver[:filled], good_temp_c[:filled], blocks[:written])

    def keep_days(self, first_s: float, is_kept: Flags) -> None:
        """Leave out all but these days, of which the first starts at that time."""
        self._days = first_s, is_kept

    def _repaired(self, window: Window, rules: Rules) -> Window:
        """Return the window without frozen values and unwanted days, and with zeros in nights that have no values."""
        rows = Rows(window.ticks, window.driver, window.temp_air_c)
        first = window.first
        stop = window.stop
        step_ticks = max(1, round(rules.usual_step_s * self._ticks_per_s))
        frozen = frozen_rows(rows, step_ticks, self._ticks_per_s, self.is_solar)
        if len(frozen):
            rows = rows._replace(driver=rows.driver.copy())
            rows.driver[frozen] = np.nan
            self._frozen += int(((frozen >= first) & (frozen < stop)).sum())
        if self.is_solar and first < stop:
            mended, dawns = with_dark_hours(rows, step_ticks, self._ticks_per_s)
            if len(dawns):
                if (np.diff(rows.ticks) <= 0).any():
                    raise OutOfOrderError("The times do not rise.")
                # Rows that are put in before a window's first are its own.
                tick_before = rows.ticks[first - 1] if first else rows.ticks[0] - 1
                last_tick = rows.ticks[stop - 1]
                rows = mended
                first, stop = np.searchsorted(mended.ticks, (tick_before, last_tick), "right").tolist()
                self._dark_nights += int(((dawns > tick_before) & (dawns <= last_tick)).sum())
        if self._days:
            first_day_s, is_kept = self._days
            day = ((rows.ticks / self._ticks_per_s - first_day_s) // SECONDS_PER_DAY).astype(np.int64)
            rows = rows._replace(driver=np.where(is_kept.take(day, mode="clip"), rows.driver, np.nan))
        return Window(*rows, first, stop)

    def as_stamped(self, site: Site) -> Site:
        """Return the site as the chunks are stamped.

        Downscaled minutes are stamped when they happen, however the record was.
        """
        return replace(site, sun_offset_s=0.0) if self.downscaled else site

    def _rules_for(self, ticks: Integers, driver: Floats) -> Rules | None:
        """Set the rules by the usual step of the first few thousand values. Return None if there are too few."""
        for rows in (4096, len(ticks)):
            stamps = ticks[:rows][~np.isnan(driver[:rows])][:4096]
            if len(stamps) >= 2048:
                break
        if len(stamps) < 2:
            return None
        steps = np.diff(stamps)
        if steps.min() <= 0:
            raise OutOfOrderError("The times do not rise.")
        step_s = float(np.median(steps)) / self._ticks_per_s
        if step_s > LONGEST_STEP_S:
            raise InputError(
                f"The record has a sample every {step_s / SECONDS_PER_HOUR:g} hours, which cannot show a day's "
                "thermal cycle. Use data of one hour or finer."
            )
        bridge_s = max(SECONDS_PER_HOUR, 2 * step_s) if self._max_gap_s is None else max(self._max_gap_s, 1.5 * step_s)
        screens = SCREENS[self.driver], SCREENS[TEMPERATURE]
        return Rules(*screens, float(self._ticks_per_s), step_s, bridge_s, max(bridge_s, TEMPERATURE_BRIDGE_S))

    def coverage(self, least_s: float = SHORTEST_RECORD_S) -> Coverage:
        progress = dict(zip(PROGRESS.names or (), self._progress[0].item(), strict=True))
        if progress["impossible"] > progress["samples"]:
            ranges = (
                f"{name} {POSSIBLE_RANGE[name][0]:g} to {POSSIBLE_RANGE[name][1]:g}"
                for name in (self.driver, TEMPERATURE)
            )
            raise InputError(f"Most values lie outside the possible range ({', '.join(ranges)}). Check the units.")
        # A record that freezes was long enough. Its result says how little of it is left.
        if self._rules is None or self._covered_s.sum() < (least_s / 4 if self._frozen else least_s):
            frozen = f", since {self._frozen:,} values are frozen" if self._frozen else ""
            raise ShortRecordError(
                f"Only {self._covered_s.sum() / SECONDS_PER_HOUR:.0f} hours have both {self.driver} and {TEMPERATURE}"
                f"{frozen}. A life needs at least a day, and a year to be trusted."
            )
        return Coverage(
            first_year=self.first_year,
            covered_s=self._covered_s.reshape(-1, 12),
            span_s=(progress["last_tick"] - progress["first_tick"]) / self._ticks_per_s + self._rules.usual_step_s,
            step_s=float(self._steps["step_s"][self._steps["covered_s"].argmax()]),
            downscaled=self.downscaled,
            forecast=self.forecast,
            frozen=self._frozen,
            dark_nights=self._dark_nights,
            **{name: progress[name] for name in ("samples", "long_gaps", "spikes", "splices", "impossible")},
        )
