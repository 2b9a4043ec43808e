"""Turn a future's references to days into a time series."""

from collections.abc import Iterator

import numpy as np

from gridlife.converters.profile.mission_profile import Window
from gridlife.core.errors import InputError
from gridlife.core.quantities import SECONDS_PER_DAY, US_PER_S
from gridlife.forecast.days import Days, Record, UnusableYearError, days_in, new_year, read_days, years_of
from gridlife.forecast.futures import Future
from gridlife.forecast.joining import join_days
from gridlife.forecast.settings import Method

_STALE = "The lake's weather has changed since the forecast: {}. Run `gridlife forecast` again."


class Profile:
    """This holds the real days that a future uses, each once, and yields the future a year at a time."""

    def __init__(self, record: Record, midnight_h: int, first_year: int, future: Future, method: Method) -> None:
        self._driver = record.driver
        self._first_year = first_year
        self._future = future
        # The paper's days are all joins, and would no longer do their own damage if their wind were bent.
        self._bend_driver = method != "naive-bayes"
        self._dates = np.unique(future.source_dates)
        years = years_of(self._dates)
        for year in np.unique(years).tolist():
            try:
                days = read_days(record, year, midnight_h)
                wanted = self._dates[years == year]
            except UnusableYearError as error:
                raise InputError(_STALE.format(f"{year} has {error}")) from None
            lacking = np.setdiff1d(wanted, days.dates)
            if len(lacking):
                raise InputError(_STALE.format(f"{lacking[0].astype('datetime64[D]')} is no longer a whole day"))
            if year == years[0]:
                self._values = np.empty((2, len(self._dates), days.values.shape[2]), np.float32)
            elif days.values.shape[2] != self._values.shape[2]:
                raise InputError(_STALE.format(f"{year} has a different time step"))
            self._values[:, years == year] = days.values[:, np.searchsorted(days.dates, wanted)]
            #: The last year read, without its days: the site, the step and the stamps that the profile takes.
            self.like: Days = days._replace(values=days.values[:, :0].copy())
        first_s = new_year(first_year) * int(SECONDS_PER_DAY) + self.like.first_sample_s
        self.first_us = first_s * US_PER_S
        self.last_us = (first_s + len(future.source_dates) * int(SECONDS_PER_DAY) - self.like.step_s) * US_PER_S

    def windows(self) -> Iterator[Window]:
        """Yield each year, with a day of context on both sides. Values are rounded to thousandths."""
        dates, warming_k = self._future
        samples = self._values.shape[2]
        start = 0
        year = self._first_year
        while start < len(dates):
            stop = start + days_in(year)
            days = slice(max(start - 1, 0), min(stop + 1, len(dates)))
            values = self._values[:, np.searchsorted(self._dates, dates[days])].astype(np.float64)
            values[1] += warming_k[days, None]
            # A change of warming is a join too.
            warming_steps = np.cumsum(np.diff(warming_k[days], prepend=0) != 0)
            join_days(values, dates[days] + 2 * warming_steps, self._driver, self._bend_driver)
            time_us = self.first_us + np.arange(days.start * samples, days.stop * samples) * self.like.step_s * US_PER_S
            driver, temp_c = values.reshape(2, -1).round(3)
            yield Window(time_us, driver, temp_c, (start - days.start) * samples, (stop - days.start) * samples)
            start = stop
            year += 1
