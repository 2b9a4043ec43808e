"""A rolling backtest forecasts from several origins in a record's own past, beside a naive forecast (Tashman 2000)."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.stats.scores import poisson_deviance


def rolling_origins(first: int, stop: int, *, horizon: int, step: int, least_past: int, most_origins: int) -> list[int]:
    """Return the times from which to forecast, with the earliest first. All times are in one unit, such as days.

    Args:
        first: the start of the record.
        stop: the end of the record, at which the last forecast ends too.
        horizon: the length of each forecast.
        step: the time from one origin to the next.
        least_past: the length of record that an origin must have before it.
        most_origins: the greatest number of origins. The latest ones are kept.
    """
    latest_first = range(stop - horizon, first + least_past - 1, -step)
    return sorted(latest_first[:most_origins])


class NaiveForecast(NamedTuple):
    """The naive forecast is each member's own past rate, shrunk towards its group's.

    A bare count would forecast a zero, which one event makes infinitely wrong. A fixed floor would instead inflate a
    quiet fleet's total, and flatter every other method. So each member gains a prior count of events, together with
    the years that its group takes for so many.
    """

    counts: Floats | Integers
    years: Floats
    group_rate_per_year: Floats | float

    def rate_per_year(self, prior_count: float) -> Floats:
        """Return each member's rate. The greater the prior count, the nearer that lies to the group's."""
        return np.asarray((self.counts + prior_count) / (self.years + prior_count / self.group_rate_per_year))

    def deviances(self, prior_counts: Floats, actual: Floats | Integers, years_ahead: Floats | float) -> Floats:
        """Return the total Poisson deviance that each prior count would have had on the `actual` later counts."""
        totals = []
        for prior_count in prior_counts:
            expected = np.maximum(self.rate_per_year(prior_count) * years_ahead, 1e-12)
            totals.append(poisson_deviance(actual, expected).sum())
        return np.array(totals)
