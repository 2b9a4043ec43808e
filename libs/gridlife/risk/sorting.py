"""This module sorts a log's rows into what is not the converter's, resets, repairs and replacements.

The study's own patterns decide first, then the words of the cause, then the rows' pattern in time. A row that stays
doubtful has two more readings: the least that it may mean, and the most.
"""

import pandas as pd

from gridlife.risk.categories import (
    FAILURES,
    LEAST,
    LIKELIEST,
    MOST,
    OTHER,
    PLANNED,
    PLANNED_REPLACEMENT,
    READINGS,
    REPAIR,
    REPLACEMENT,
    REPLACEMENTS,
    RESET,
)
from gridlife.risk.settings import RiskSettings
from gridlife.risk.sorting_by_cause import fits, sorted_by_cause
from gridlife.risk.sorting_by_timing import plants_of, revise_by_timing

#: Whoever sorts a log needs only this module.
__all__ = [
    "FAILURES",
    "LEAST",
    "LIKELIEST",
    "MOST",
    "OTHER",
    "PLANNED",
    "PLANNED_REPLACEMENT",
    "READINGS",
    "REPAIR",
    "REPLACEMENT",
    "REPLACEMENTS",
    "RESET",
    "fits",
    "plants_of",
    "sort_log",
]


def sort_log(outages: pd.DataFrame, fleet: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """Return the outages with a `reason`, and with a column for each of READINGS that says what they count as.

    Args:
        outages: rows with `converter`, `component_id`, `time` in years, `hours` of downtime, `cause` and `planned`.
        fleet: by converter, its `site_id`, `design`, `units` and date `commissioned`.
        settings: the study's section `risk`.
    """
    rows = sorted_by_cause(outages, settings)
    rows[LEAST] = rows[LIKELIEST]
    rows[MOST] = rows[LIKELIEST]
    if len(rows):
        revise_by_timing(rows, fleet)
    return rows
