"""Weight the months so that a record stands for a year, however often it holds each."""

import calendar

import numpy as np

from gridlife.converters.profile.mission_profile import Coverage
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import DAYS_PER_YEAR

#: A month with fewer days of record is missing, and the months beside it stand for it.
LEAST_MONTH_DAYS = 10
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
#: Months that are covered within this ratio of each other need no weights.
_EVEN_RATIO = 1.05


def missing_months(coverage: Coverage) -> list[str]:
    covered_days = coverage.days_by_month.tolist()
    return [calendar.month_abbr[month] for month, days in enumerate(covered_days, 1) if days < LEAST_MONTH_DAYS]


def month_weights(coverage: Coverage) -> Floats:
    """Return a weight for each month of each year of the record. Refuse a record that lacks two months in a row."""
    covered_days = coverage.days_by_month
    is_missing = covered_days < LEAST_MONTH_DAYS
    if (is_missing & np.roll(is_missing, 1)).any():
        months = "every month" if is_missing.all() else ", ".join(missing_months(coverage))
        raise InputError(
            f"The record has under {LEAST_MONTH_DAYS} days of {months}, and wear differs several times over between "
            "seasons. Add weather for those months, from any year. For a test profile that repeats, set as_recorded."
        )
    lent_days = _MONTH_DAYS * is_missing / 2
    standing_for_days = _MONTH_DAYS + np.roll(lent_days, 1) + np.roll(lent_days, -1)
    weights = np.divide(standing_for_days, covered_days, out=np.zeros(12), where=~is_missing)
    if weights.max() <= _EVEN_RATIO * weights.min():
        return np.ones(coverage.covered_s.size)
    return np.tile(weights * covered_days.sum() / DAYS_PER_YEAR, len(coverage.covered_s))
