"""Put real days one after another, with no false step between them."""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import GHI

#: On each side of a join, for the driver and for the temperature.
_BLEND_DAYS = (1 / 8, 1 / 4)
_DARK_W_M2 = 20.0


def join_days(values: Floats, dates: Integers, driver: str, bend_driver: bool = True) -> None:
    """Where a day is not the one after the last, bend both ends to meet halfway.

    `values` is by quantity, day and sample, and is changed in place. Irradiance is bent only under a midnight sun.
    """
    later = np.flatnonzero(np.diff(dates) != 1) + 1
    for quantity, blend_days in enumerate(_BLEND_DAYS):
        is_driver = quantity == 0
        if is_driver and not bend_driver:
            continue
        series = values[quantity]
        ends = series[later - 1, -1]
        starts = series[later, 0]
        gaps = starts - ends
        if is_driver and driver == GHI:
            gaps = np.where(np.minimum(ends, starts) > _DARK_W_M2, gaps, 0)
        samples = max(1, round(blend_days * series.shape[1]))
        bend = gaps[:, None] * (np.arange(1, samples + 1) / (2 * samples + 1))
        series[later - 1, -samples:] += bend
        series[later, :samples] -= bend[:, ::-1]
        if is_driver:
            series[later - 1] = np.maximum(series[later - 1], 0)
            series[later] = np.maximum(series[later], 0)
