"""Tell a record with a time step of its own, such as hourly means, from a list of corrections."""

import numpy as np

from gridlife.core.arrays import Integers
from gridlife.core.quantities import US_PER_S
from gridlife.core.zones import US_PER_DAY, US_PER_HOUR

#: A logger's clock may be this share of a step out.
_JITTER_SHARE = 0.1
#: Fewer rows than this may be evenly spaced by chance.
_MANY_ROWS = 12


def spacing_of(gaps_us: Integers) -> tuple[float | None, bool]:
    """Return a file's step in seconds, and whether its rows are scattered, given the gaps between its times.

    They are not if most gaps are of one step. In a long record with many rows missing, a quarter is enough.
    """
    if not len(gaps_us):
        return None, True
    median_us = float(np.median(gaps_us))
    if _gaps_of_step(gaps_us, median_us) > max(1, len(gaps_us) / 2):
        return median_us / US_PER_S, False
    quartile_us = float(np.quantile(gaps_us, 0.25, method="lower"))
    if _gaps_of_step(gaps_us, quartile_us) >= max(_MANY_ROWS, len(gaps_us) / 4):
        return quartile_us / US_PER_S, False
    return median_us / US_PER_S, True


def _gaps_of_step(gaps_us: Integers, step_us: float) -> int:
    """Count the gaps that are one step long. A step of over an hour must divide a day, or be whole days."""
    if step_us > (1 + _JITTER_SHARE) * US_PER_HOUR and US_PER_DAY % step_us and step_us % US_PER_DAY:
        return 0
    return int((np.abs(gaps_us - step_us) <= _JITTER_SHARE * step_us).sum())


def nominal_step_s(step_s: float) -> float:
    """Round the step, so that jitter makes neither of a logger's exports the finer."""
    return float(f"{step_s:.2g}")


def may_be_corrections(step_s: float, rows: int) -> bool:
    """Return whether evenly spaced rows are so few, or so far apart, that they need not be a record."""
    return rows < _MANY_ROWS or nominal_step_s(step_s) * US_PER_S > US_PER_HOUR
