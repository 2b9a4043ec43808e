"""`last-year` and `climatology` are the naive methods that a forecast must beat."""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.packing import Arrays
from gridlife.forecast.futures import Forecast, Future, from_one_path, real_days
from gridlife.forecast.history import WearHistory
from gridlife.forecast.settings import MethodSettings


def fit(history: WearHistory, _settings: MethodSettings) -> Arrays:
    return {"damage": history.damage, "calendars": history.dates[history.calendars].astype(np.int32)}


def repeat_last_year(fitted: Arrays, first_year: int, years: int, _settings: MethodSettings, _key: int) -> Forecast:
    return _forecast(fitted, first_year, fitted["damage"][-1:], np.full(years, -1))


def average_all_years(fitted: Arrays, first_year: int, years: int, _settings: MethodSettings, _key: int) -> Forecast:
    """Forecast the mean of the past years.

    Its profile deals out the past years, in the order that keeps their running mean nearest the whole mean.
    """
    excess = fitted["damage"] - fitted["damage"].mean()
    order: list[int] = []
    while len(order) < years:
        # No year comes again until all have been dealt.
        round_start = len(order) - len(order) % len(excess)
        left = sorted(set(range(len(excess))) - set(order[round_start:]))
        order.append(left[int(np.abs(excess[order].sum() + excess[left]).argmin())])
    return _forecast(fitted, first_year, fitted["damage"], np.array(order))


def _forecast(fitted: Arrays, first_year: int, averaged: Floats, order: Integers) -> Forecast:
    dates = fitted["calendars"][order][real_days(first_year, len(order))].astype(np.int64)
    future = Future(dates, np.zeros(len(dates)))
    return from_one_path(first_year, np.full(len(order), averaged.mean()), future, fitted["damage"], len(averaged))
