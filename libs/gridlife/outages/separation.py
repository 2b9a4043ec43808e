"""Internal and external outages: process 1 of Dechgummarn et al. 2023.

A polynomial is fitted to sorted outage time against rank. Outages within ±z of it are called internal, and z is
chosen to make their Weibull shape least.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.stats.weibull_solvers import line_through_ranks

#: Pooled fits work on counts by hour, thinned evenly to this many points.
MOST_POINTS = 20_000
#: At least this share stays internal, since a handful of points can have any shape.
LEAST_INTERNAL_SHARE = 0.05
LEAST_OUTAGES = 30


def pooled_hours(outages_by_hour: Integers) -> Floats:
    """Return sorted times that stand for all the outages, spread evenly inside each hour."""
    before = np.append(0, np.cumsum(outages_by_hour))
    points = min(int(before[-1]), MOST_POINTS)
    rank = (np.arange(points) + 0.5) * before[-1] / max(points, 1)
    hour = np.searchsorted(before, rank, "right") - 1
    return np.asarray(hour + (rank - before[hour]) / outages_by_hour[hour])


class RankFit(NamedTuple):
    shape: float
    scale_h: float


def rank_fit(sorted_hours: Floats) -> RankFit:
    """Fit a Weibull shape and scale by median rank regression. Both are NaN for fewer than two times."""
    if len(sorted_hours) < 2:
        return RankFit(np.nan, np.nan)
    return RankFit(*line_through_ranks(sorted_hours, np.arange(1, len(sorted_hours) + 1), len(sorted_hours)))


@dataclass(frozen=True)
class Separation:
    hours: Floats
    residual_h: Floats
    #: The better of the paper's bisection and a scan, since the shape has several minima in z.
    bound_h: float
    internal_shape: float
    bisection_shape: float

    @property
    def external_share(self) -> float:
        return float((np.abs(self.residual_h) > self.bound_h).mean())

    def points(self, most: int = 1000) -> pd.DataFrame:
        """Return the rows of `separation`, thinned evenly to at most `most`."""
        share = (np.arange(len(self.hours)) + 0.5) / len(self.hours)
        external = np.abs(self.residual_h) > self.bound_h
        columns = {"rank_share": share, "time_h": self.hours, "residual_h": self.residual_h, "external": external}
        stride = math.ceil(len(share) / most)
        return pd.DataFrame(columns)[::stride]

    def is_external(self, hours: Floats) -> Floats:
        return np.asarray(np.abs(np.interp(hours, self.hours, self.residual_h)) > self.bound_h)


def separate(sorted_hours: Floats, degree: int) -> Separation | None:
    """Separate internal outages from external ones, or return None if there are too few."""
    if len(sorted_hours) < LEAST_OUTAGES:
        return None
    rank = np.arange(len(sorted_hours))
    residual_h = sorted_hours - np.polynomial.Chebyshev.fit(rank, sorted_hours, degree)(rank)
    distance_h = np.abs(residual_h)
    least_h = np.sort(distance_h)[max(int(LEAST_INTERNAL_SHARE * len(rank)), 10)]

    def shape_within(bound_h: float) -> float:
        return rank_fit(sorted_hours[distance_h <= bound_h]).shape

    low_h = least_h
    high_h = distance_h.max()
    for _ in range(20):
        middle_h = (low_h + high_h) / 2
        lower_is_better = shape_within((low_h + middle_h) / 2) <= shape_within((middle_h + high_h) / 2)
        if lower_is_better:
            high_h = middle_h
        else:
            low_h = middle_h
    scan_h = np.maximum(np.quantile(distance_h, np.linspace(LEAST_INTERNAL_SHARE, 1, 96)), least_h)
    bound_h = float(min([high_h, *scan_h], key=shape_within))
    return Separation(sorted_hours, residual_h, bound_h, shape_within(bound_h), shape_within(high_h))
