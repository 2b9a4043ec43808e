"""Every method returns a `Forecast`, which is built here."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.forecast.days import days_in
from gridlife.forecast.history import LONGEST_YEAR_DAYS

#: The ends of the 90 % interval and its middle, and the names of the futures that lie there.
QUANTILES = {"low": 0.05, "median": 0.5, "high": 0.95}
LOW, MEDIAN, HIGH = range(3)


class Future(NamedTuple):
    """For each day from the first 1 January on, this gives the real day that stands for it and the kelvins added."""

    source_dates: Integers
    warming_k: Floats


class Forecast(NamedTuple):
    """Damage has the rows LOW, MEDIAN and HIGH, and a column a year."""

    first_year: int
    yearly: Floats
    accumulated: Floats
    futures: dict[str, Future]


def real_days(first_year: int, years: int) -> Flags:
    """Flag which of 366 days each year has."""
    return np.arange(LONGEST_YEAR_DAYS) < np.array([days_in(first_year + k) for k in range(years)])[:, None]


def from_one_path(
    first_year: int, damage: Floats, future: Future, past_damage: Floats, averaged_years: int
) -> Forecast:
    """Make a forecast of one path.

    Its interval is Student's, as for independent years and a level that is the mean of `averaged_years` of them.
    """
    reach = stdtrit(len(past_damage) - 1, list(QUANTILES.values())) * np.log(past_damage).std(ddof=1)
    factors = np.exp(np.outer(reach, np.sqrt(1 / np.arange(1, len(damage) + 1) + 1 / averaged_years)))
    return Forecast(first_year, factors[:, :1] * damage, factors * damage.cumsum(), {"median": future})


def from_members(first_year: int, damage: Floats, dates: Integers, days: Integers, warming_k: Floats) -> Forecast:
    """Make a forecast of an ensemble.

    `damage` is by member and year, and `days` and `warming_k` by member, year and day.
    """
    accumulated = damage.cumsum(axis=1)
    yearly = np.quantile(damage, list(QUANTILES.values()), axis=0, method="hazen")
    summed = np.quantile(accumulated, list(QUANTILES.values()), axis=0, method="hazen")
    real = real_days(first_year, damage.shape[1])
    futures = {}
    for name, path in zip(QUANTILES, summed, strict=True):
        # It should end on the quantile, and stay near it on the way.
        misses = (accumulated / path - 1) ** 2
        scores = misses[:, -1] + 0.05 * misses.mean(axis=1)
        # A quantile lies midway between two members, and rounding differs between machines.
        member = int((scores <= scores.min() * (1 + 1e-6)).argmax())
        futures[name] = Future(dates[days[member][real]], np.asarray(warming_k[member][real], np.float64))
    return Forecast(first_year, yearly, summed, futures)
