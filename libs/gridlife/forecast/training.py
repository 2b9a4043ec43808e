"""Train the models of one site and one design on its record, and backtest them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridlife.catalog.loader import Entry
from gridlife.converters.kernel.wear import MECHANISMS
from gridlife.converters.profile.mission_profile import Downscaled
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError, or_error
from gridlife.core.notes import Note
from gridlife.core.phrases import counted, duration
from gridlife.core.quantities import COARSE_STEP_S, SECONDS_PER_DAY, SECONDS_PER_HOUR, US_PER_S
from gridlife.downscaling.cloud_factors import CloudFactors
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.correction import check_step
from gridlife.downscaling.sample_days import SunDays
from gridlife.forecast.days import (
    Days,
    Record,
    UnusableYearError,
    days_in,
    filled,
    midnight_utc_h,
    new_year,
    read_days,
    years_touched,
)
from gridlife.forecast.futures import HIGH, LOW, MEDIAN
from gridlife.forecast.history import Year, alike, history_of, summarise
from gridlife.forecast.model import STEPS, Basis, Card, Evidence, SiteModel, forecast_with
from gridlife.forecast.settings import Method, MethodSettings

LEAST_BACKTEST_YEARS = 5
#: A backtest stops reading when the new year begins anywhere on Earth, so no zone lets it see the year ahead.
_EARLIEST_ZONE_S = 14 * SECONDS_PER_HOUR


class Case(NamedTuple):
    """This is the damage summed over the years from an origin, as it came and as it was forecast."""

    method: Method
    part: str
    train_until: int
    horizon_years: int
    actual_damage: float
    predicted_damage: float
    low_damage: float
    high_damage: float

    @property
    def error(self) -> float:
        """Return ΔR of Sandelic et al. 2022, as a share."""
        return abs(self.predicted_damage / self.actual_damage - 1)

    @property
    def covered(self) -> bool:
        return self.low_damage <= self.actual_damage <= self.high_damage


def evidence_of(cases: Sequence[Case], method: Method) -> Evidence | None:
    horizon_years = max((case.horizon_years for case in cases), default=0)
    method_cases = [case for case in cases if (case.method, case.horizon_years) == (method, horizon_years)]
    if not method_cases:
        return None
    coverage = sum(case.covered for case in method_cases) / len(method_cases)
    error = sum(case.error for case in method_cases) / len(method_cases)
    return Evidence(horizon_years=horizon_years, origins=len(method_cases), error=error, coverage=coverage)


@dataclass
class Training:
    """This reads the record a year at a time, and keeps only each year's summary."""

    site_id: str
    record: Record
    entry: Entry
    choices: Choices
    settings: MethodSettings
    #: Those that correct coarse sun. With none, it is taken as it is.
    clouds: Clouds | None
    years: list[Year] = field(init=False, default_factory=list)
    #: Why each other year was left out.
    left_out: dict[int, str] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self._parts = list(self.entry.design.part_counts())
        self._midnight_h = midnight_utc_h(self.record)
        self._cloud_factors: dict[int, Floats] = {}
        faults = []
        for year in years_touched(self.record):
            try:
                self.years.append(self._summary(year))
            except UnusableYearError as error:
                self.left_out[year] = str(error)
            except InputError as error:
                faults.append(error)
                self.left_out[year] = str(error).split(". ")[0].rstrip(".")
        if faults and not self.years:
            raise faults[0]
        self.usable = alike(self.years)
        for other in self.years:
            if other.step_s != self.years[-1].step_s:
                self.left_out[other.year] = f"a step of {duration(other.step_s)}"
        try:
            self.history = history_of(self.usable)
        except InputError as error:
            raise InputError(" ".join([str(error), *self._left_out_note()])) from None

    def _summary(self, year: int, until_us: int | None = None) -> Year:
        days = read_days(self.record, year, self._midnight_h, until_us)
        warms = bool(self.settings.warming_k_per_decade)
        return summarise(days, self.record.driver, self.entry, self.choices, warms, self._factors_for(days))

    def _factors_for(self, days: Days) -> Floats:
        """Return the cloud factors.

        The first whole year at a step gives them for all, so that no backtest sees a later year.
        """
        if self.clouds is None or self.entry.design.source.kind != "pv" or days.step_s <= COARSE_STEP_S:
            return np.ones((len(self._parts), len(MECHANISMS)))
        if days.step_s not in self._cloud_factors:
            check_step(days.step_s)
            whole = filled(days, self.record.driver)
            sun = SunDays(whole.values, whole.dates * SECONDS_PER_DAY + days.first_sample_s)
            factors = CloudFactors(sun, len(whole.dates), self.record.driver, days.site, self.choices, self.clouds)
            self._cloud_factors[days.step_s] = factors.of(self.entry)
        return self._cloud_factors[days.step_s]

    def origins(self, horizon_years: int) -> list[int]:
        """Return the years with enough whole years up to them, and the whole horizon after them at the same step."""
        steps_s = {year.year: year.step_s for year in self.years}
        return [
            year.year
            for k, year in enumerate(self.years)
            if len(alike(self.years[: k + 1])) >= LEAST_BACKTEST_YEARS
            and all(steps_s.get(year.year + ahead) == year.step_s for ahead in range(1, horizon_years + 1))
        ]

    def longest_backtest(self, at_most_years: int) -> int:
        return next((years for years in range(at_most_years, 0, -1) if self.origins(years)), 0)

    def backtest(self, methods: Sequence[Method], horizon_years: int, seed: int) -> Iterator[Case]:
        for origin in self.origins(horizon_years):
            until_us = (new_year(origin + 1) * int(SECONDS_PER_DAY) - int(_EARLIEST_ZONE_S)) * US_PER_S
            last = or_error(self._summary, origin, until_us)
            if isinstance(last, InputError):
                continue
            history = history_of(alike([*(year for year in self.years if year.year < origin), last]))
            ahead = [year.damage[history.part] for year in self.years if 0 < year.year - origin <= horizon_years]
            for method in methods:
                fitted = STEPS[method].fit(history, self.settings)
                summed = forecast_with(method, fitted, origin, horizon_years, self.settings, seed).accumulated
                for k, actual in enumerate(np.cumsum(ahead).tolist()):
                    figures = summed[[MEDIAN, LOW, HIGH], k].tolist()
                    yield Case(method, self._parts[history.part], origin, k + 1, actual, *figures)

    def model(self, method: Method, cases: Sequence[Case] = (), notes: Sequence[Note] = ()) -> SiteModel:
        last = self.usable[-1]
        basis = Basis(
            site_id=self.site_id,
            design=self.entry.name,
            part=self._parts[self.history.part],
            driver=self.record.driver,
            train_from=self.usable[0].year,
            train_until=last.year,
            train_years=len(self.usable),
            step_s=last.step_s,
            midnight_utc_h=self._midnight_h,
            downscaled_with=last.downscaled and last.downscaled.fitted_on,
            past_damage=dict(zip(self.history.years.tolist(), self.history.damage.tolist(), strict=True)),
            notes=(*notes, *self._notes()),
        )
        card = Card(method=method, settings=self.settings, basis=basis, evidence=evidence_of(cases, method))
        return SiteModel(card, STEPS[method].fit(self.history, self.settings))

    def _notes(self) -> Iterator[Note]:
        last = self.usable[-1]
        if last.downscaled:
            yield Note("downscaled", last.downscaled.caution())
        elif self.clouds and last.step_s in self._cloud_factors:
            yield Note("damage_corrected", Downscaled(last.step_s, self.clouds.origin).correction_note())
        elif last.step_s > COARSE_STEP_S:
            yield Note(
                "coarse_step",
                f"Samples {duration(last.step_s)} apart miss quick thermal cycles, so the damage is too low.",
            )
        yield from self._left_out_note()
        days = sum(days_in(year.year) for year in self.usable)
        copied = days - len(self.history.dates)
        if copied > 0.01 * days:
            yield Note(
                "weather_days_copied",
                f"The weather of {counted(copied, 'day')} with a gap or a splice was copied from neighbouring days.",
            )
        if self.entry.assumed:
            yield Note(
                "assumed_values",
                "The design rests on assumed values. The interval covers only the uncertainty in the weather.",
            )

    def _left_out_note(self) -> list[Note]:
        """Name the years that were left out, joining those in a row that have the same reason."""
        runs: list[list[int]] = []
        for year in sorted(self.left_out):
            if self.left_out.get(year - 1) == self.left_out[year]:
                runs[-1].append(year)
            else:
                runs.append([year])
        if not runs:
            return []
        listed = []
        for run in runs[:6]:
            years = f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])
            listed.append(f"{years} ({self.left_out[run[0]]})")
        more = ", and more" if len(runs) > 6 else ""
        return [Note("training_years_left_out", f"Training left out {', '.join(listed)}{more}.")]
