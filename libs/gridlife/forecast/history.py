"""Sum up what a site's past years did to a design, by the year and by the day. Every method trains on this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridlife.catalog.loader import Entry
from gridlife.converters.even_days import DaysRun, run_even_days
from gridlife.converters.profile.mission_profile import Downscaled
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife.core.quantities import SECONDS_PER_DAY
from gridlife.forecast.days import LEAST_WHOLE_SHARE, Days, calendar_of, days_in, filled
from gridlife.forecast.stitching import LAW_FIELDS, DayWear, outlines_of, stitched_damage

LEAST_YEARS = 3
LONGEST_YEAR_DAYS = 366
_TRIAL_WARMING_K = 2.0


class Year(NamedTuple):
    """This is one whole year, without its samples. Whatever is by part has a row for each."""

    year: int
    step_s: int
    downscaled: Downscaled | None
    dates: Integers
    calendar: Integers
    #: Of the year in one piece, with its gaps filled.
    damage: Floats
    wear: list[DayWear]
    #: The rise in the logarithm of a day's damage for each kelvin of air.
    warming_per_k: Floats
    #: By day: the driver's mean, peak, spread and largest step, and the mean temperature.
    features: Floats


def summarise(days: Days, driver: str, entry: Entry, choices: Choices, warms: bool, cloud_factors: Floats) -> Year:
    """Run a design through a year's days. `cloud_factors` multiply the damage, by part and mechanism."""
    calendar = calendar_of(days.year, days.dates)

    def run(values: Floats, dates: Integers, apart: bool) -> DaysRun:
        starts_s = dates * SECONDS_PER_DAY + days.first_sample_s
        result = run_even_days(entry, days.site, driver, choices, values, starts_s, apart, keep_trace=apart)
        return result._replace(damage=(result.damage * cloud_factors[..., None]).sum(axis=1))

    alone, temperatures_c, _, switches = run(days.values, days.dates, apart=True)
    wear = []
    for part, (damage, temperature_c) in enumerate(zip(alone, temperatures_c, strict=True)):
        # A capacitor has no switch, and so no law.
        own_switches = switches[switches["part"] == part]
        law = [float(switch[name]) for switch in own_switches for name in LAW_FIELDS]
        wear.append(DayWear(damage, outlines_of(temperature_c), np.array(law)))
    warming_per_k = np.zeros_like(alone)
    if warms:
        warmer = run(days.values + np.array([0, _TRIAL_WARMING_K])[:, None, None], days.dates, apart=True).damage
        warming_per_k = np.log((warmer + 1e-300) / (alone + 1e-300)) / _TRIAL_WARMING_K

    whole = filled(days, driver)
    damage = run(whole.values, whole.dates, apart=False).damage[:, 0]
    driving, air_c = days.values
    steps = np.abs(np.diff(driving, axis=1)).max(axis=1)
    features = np.array([driving.mean(axis=1), driving.max(axis=1), driving.std(axis=1), steps, air_c.mean(axis=1)]).T
    return Year(days.year, days.step_s, days.downscaled, days.dates, calendar, damage, wear, warming_per_k, features)


@dataclass(frozen=True)
class WearHistory:
    """This holds whole years, for the part that they wear fastest. Days are places in `dates`."""

    part: int
    years: Integers
    damage: Floats
    dates: Integers
    #: The day that stands for each of 366 days of each year. A short year ends with its own first.
    calendars: Integers
    wear: DayWear
    warming_per_k: Floats
    features: Floats

    @property
    def lengths_days(self) -> Integers:
        return np.array([days_in(year) for year in self.years.tolist()])

    @property
    def stitching_factor(self) -> float:
        """Return the years' true damage over what stitching their days gives. It is within a few percent of one."""
        days = np.where(np.arange(LONGEST_YEAR_DAYS) < self.lengths_days[:, None], self.calendars, -1)
        return float(self.damage.sum() / stitched_damage(self.wear, days).sum())


def alike(years: Sequence[Year]) -> list[Year]:
    """Keep the years that have the latest one's step. A finer step shows more damage, and would pass for a trend."""
    return [year for year in years if year.step_s == years[-1].step_s]


def history_of(years: Sequence[Year]) -> WearHistory:
    if len(years) < LEAST_YEARS:
        raise InputError(
            f"The weather has {counted(len(years), 'whole year')}, and a forecast needs {LEAST_YEARS}. They must be "
            f"calendar years with the same time step, in which {LEAST_WHOLE_SHARE:.0%} of the days are complete."
        )
    part = int(np.sum([year.damage for year in years], axis=0).argmax())
    damage = np.array([year.damage[part] for year in years])
    if not (damage > 0).all():
        raise InputError(f"The design takes no damage in {years[int(damage.argmin())].year}. Check the record's units.")
    firsts = np.cumsum([0, *(len(year.dates) for year in years)])
    calendars = [
        np.resize(year.calendar, LONGEST_YEAR_DAYS) + first for year, first in zip(years, firsts, strict=False)
    ]
    return WearHistory(
        part=part,
        years=np.array([year.year for year in years]),
        damage=damage,
        dates=np.concatenate([year.dates for year in years]),
        calendars=np.array(calendars),
        wear=DayWear(
            np.concatenate([year.wear[part].damage for year in years]),
            np.concatenate([year.wear[part].outlines for year in years]).astype(np.float32),
            years[0].wear[part].law,
        ),
        warming_per_k=np.concatenate([year.warming_per_k[part] for year in years]),
        features=np.concatenate([year.features for year in years]),
    )
