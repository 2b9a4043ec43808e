"""Words the questions to ask the user about a log that can be read in more ways than one."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.phrases import counted, first_and_more, joined
from gridlife.risk.coverage import Coverage
from gridlife.risk.log import day_of
from gridlife.risk.sorting import LEAST, LIKELIEST, MOST, OTHER, REPAIR, REPLACEMENT

_MOST_NAMED = 4
_MEANINGS = {REPLACEMENT: "a new converter", REPAIR: "a repair", OTHER: "no fault of the converter"}


def questions(outages: pd.DataFrame, fleet: pd.DataFrame, readings: Mapping[str, Coverage]) -> list[str]:
    """Return a question on the doubtful causes and one on the doubtful silences, where there are any."""
    return [*_about_causes(outages), *_about_silences(fleet, readings[LIKELIEST].pools, readings[LEAST].pools)]


def _about_causes(outages: pd.DataFrame) -> list[str]:
    doubtful = outages[outages[LEAST] != outages[MOST]]
    if doubtful.empty:
        return []
    counts = doubtful["cause"].value_counts()
    causes = [f"{cause!r} ({counted(count, 'row')})" for cause, count in counts[:_MOST_NAMED].items()]
    if len(counts) > _MOST_NAMED:
        causes.append(f"the {len(counts) - _MOST_NAMED:,} other doubtful causes in risk_causes")
    possible = set(doubtful[LEAST]) | set(doubtful[MOST]) | {REPAIR}
    quoted = json.dumps([counts.index[0]], ensure_ascii=False)
    answers = [
        f"for {meaning}, `risk: {{{counted_as}_causes: {quoted}}}`"
        for counted_as, meaning in _MEANINGS.items()
        if counted_as in possible
    ]
    return [f"What happened after {joined(causes)}? Say so in the study: {'; '.join(answers)}."]


def _unit_years_by_row(pools: pd.DataFrame) -> Floats:
    return np.asarray(np.bincount(pools["row"], pools["units"] * (pools["stop"] - pools["first"])), np.float64)


def _about_silences(fleet: pd.DataFrame, pools: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    years = _unit_years_by_row(pools)
    other_years = _unit_years_by_row(others)
    names = fleet.index[np.abs(years - other_years) > 0.25 * np.maximum(years, other_years)]
    if names.empty:
        return []
    first_day = day_of(min(pools["first"].min(), others["first"].min()))
    return [
        f"Did the log cover {first_and_more(list(names))} while it has no rows for them? If so, set "
        f"`risk: {{first_day: {first_day}}}`. If not, give the day on which each joined, as `observed_from` in "
        "the register."
    ]
