"""The fleet design by design, with what is believed of each before its records are read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.catalog.field_rates import ASSUMED_REPAIR_H, field_class
from gridlife.core.arrays import Floats
from gridlife.risk.coverage import Coverage
from gridlife.risk.fleet import Fleet
from gridlife.risk.history import FailureHistory
from gridlife.risk.priors import Prior
from gridlife.risk.sorting import LIKELIEST

#: The spread of the logarithm of a rate that the study gives. It is narrow, since it is from the user's own fleet.
_OWN_RATE_SPREAD = 0.5
#: The assumed repair time weighs as much as this many logged ones.
_ASSUMED_REPAIRS = 2
#: Another reading is followed up if it moves one of these totals by so many, and by such a share.
_CLEAR_CHANGES = {"replacements": (3, 0.15), "repairs": (5, 0.25), "unit_years": (1, 0.1)}


class Design(NamedTuple):
    name: str
    history: FailureHistory
    prior: Prior
    prior_source: str
    repair_h: float
    #: Its history under each other reading of the log that differs enough to matter.
    other_readings: dict[str, FailureHistory]


def designs_of(
    fleet: Fleet, readings: Mapping[str, Coverage], own_rates: Mapping[str, float], repair_h: float | None
) -> Iterator[Design]:
    """Yield each design of the fleet.

    Args:
        fleet: the converters.
        readings: the log's coverage under each of `sorting.READINGS`.
        own_rates: by design, the failures a year that the study gives in place of the published rate.
        repair_h: the repair time that the study gives in place of the log's.
    """
    of_fleet = {reading: _history(fleet, coverage) for reading, coverage in readings.items()}
    for name in fleet.rows["design"].unique():
        is_own = (fleet.rows["design"] == name).to_numpy()
        rows = fleet.rows[is_own]
        prior, source = _prior(rows, fleet.curves[is_own], own_rates.get(name))
        sizes = 1.0 if name in own_rates else rows["published_per_year"] / _mean_published_rate(rows)
        rows = rows.assign(site=pd.factorize(rows["site_id"])[0], size=sizes)
        histories = {reading: replace(whole.of_rows(is_own), rows=rows) for reading, whole in of_fleet.items()}
        history = histories.pop(LIKELIEST)
        others = {reading: other for reading, other in histories.items() if _differ(history, other)}
        yield Design(name, history, prior, source, _mean_repair_h(history) if repair_h is None else repair_h, others)


def _history(fleet: Fleet, coverage: Coverage) -> FailureHistory:
    marks_replacements = (coverage.events["is_failure"] & coverage.events["is_replacement"]).any()
    return FailureHistory(fleet.rows, fleet.curves, coverage.pools, coverage.events, marks_replacements)


def _mean_published_rate(rows: pd.DataFrame) -> float:
    return float(np.average(rows["published_per_year"], weights=rows["units"]))


def _prior(rows: pd.DataFrame, curves: Floats, own_rate_per_year: float | None) -> tuple[Prior, str]:
    """Return the prior of one design, and a sentence on where its rate came from."""
    usual = field_class(rows["kind"].iloc[0], rows["rated_kw"].mode()[0])
    low_ratios = (rows["b10_low_years"] / rows["b10_years"]).to_numpy()
    high_ratios = (rows["b10_high_years"] / rows["b10_years"]).to_numpy()
    if own_rate_per_year is None:
        prior = Prior.of_lives(_mean_published_rate(rows), usual.spread, low_ratios, high_ratios).less_wear_out(curves)
        source = f"For a {usual.name} ({usual.basis}). {usual.source}"
    else:
        prior = Prior.of_lives(own_rate_per_year, _OWN_RATE_SPREAD, low_ratios, high_ratios)
        source = "The study's own field rate"
    return replace(prior, swap_share=usual.swap_share), source


def _differ(first: FailureHistory, second: FailureHistory) -> bool:
    own = _totals(first)
    other = _totals(second)
    return any(
        abs(own[name] - other[name]) >= max(least, share * own[name]) for name, (least, share) in _CLEAR_CHANGES.items()
    )


def _totals(history: FailureHistory) -> dict[str, float]:
    is_replacement = history.failures.is_replacement
    return {
        "replacements": is_replacement.sum(),
        "repairs": (~is_replacement).sum(),
        "unit_years": history.unit_years.sum(),
    }


def _mean_repair_h(history: FailureHistory) -> float:
    """Average every failure that is counted, however short, so that the rate and the time belong together."""
    hours = history.events["hours"][history.events["is_failure"]].dropna()
    return float((hours.sum() + _ASSUMED_REPAIRS * ASSUMED_REPAIR_H) / (len(hours) + _ASSUMED_REPAIRS))
