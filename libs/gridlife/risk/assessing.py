"""The steps from a fleet and its log to each converter's forecast. The designs can be assessed apart."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.risk.backtest import later_forecasts
from gridlife.risk.coverage import Coverage, covered
from gridlife.risk.designs import Design, designs_of
from gridlife.risk.fleet import Fleet
from gridlife.risk.history import FailureHistory
from gridlife.risk.learning import learn
from gridlife.risk.log import Log, day_of, year_of
from gridlife.risk.questions import questions
from gridlife.risk.results import DesignRisk, design_risk
from gridlife.risk.settings import RiskSettings
from gridlife.risk.sorting import FAILURES, LIKELIEST, READINGS, REPLACEMENTS

NEXT_YEAR = ["expected_failures_next_year", "replacements_next_year"]
#: The columns of `converter_risk` that hold its equally likely draws, and those that go with them.
DRAWN = (
    *("life_factors", "later_factors", "bad_spares", "plant_dates", "shape_factors"),
    *("repair_factors", "swap_factors", "rises", "rise_powers", "level_ages_years"),
)
_OF_A_READING = [
    *("converter_id", "reading", *NEXT_YEAR, "wear_outs_next_year", "random_rate_per_year", "swap_share", "b10_years"),
    *(*DRAWN, "shared_doubt", "unseen_years", "age_power"),
]
_NO_LOG = Note(
    "no_log",
    "There is no outage log, so the forecast learns nothing from your fleet's history. "
    "Ingest a log whose component_id is the converter's id.",
)
_NO_REPLACEMENT = Note(
    "no_replacements",
    "The log marks no replacement, so it says little about wear-out, and every failure is counted as a repair. "
    "If some led to a new converter, name their causes with --replacement.",
)


class Prepared(NamedTuple):
    """All that the later steps need of the log, which can then be freed."""

    designs: list[Design]
    as_of: dt.date
    #: The first and the last day of any evidence.
    window: tuple[dt.date, dt.date] | None
    #: The first day that a backtest holds back.
    split_day: dt.date | None
    #: The rows of `risk_causes`.
    causes: pd.DataFrame
    #: For each unit that has an id of its own: `unit_id`, `converter_id`, `design`, `failures` and `age_years`.
    units: pd.DataFrame
    questions: list[str]
    notes: list[Note]


class Learned(NamedTuple):
    """What the fleet's totals need of one design."""

    #: Its row of `design_risk`.
    row: dict[str, Any]
    #: By draw, with the columns of `priors.PARAMETERS`.
    parameters: Floats
    #: By year ahead: the expected failures, wear-outs and swaps.
    sums: pd.DataFrame
    #: By year ahead and draw, the expected failures.
    totals: Floats
    #: Each method's forecasts for the converters, and its draws of their total.
    backtest: tuple[pd.DataFrame, dict[str, Floats]]
    notes: list[Note]
    #: Next year's failures and replacements under each other reading of the log.
    readings: pd.DataFrame


def prepare(
    fleet: Fleet, log: Log, settings: RiskSettings, own_rates: Mapping[str, float], repair_h: float | None
) -> Prepared:
    """Find what the log covers under each reading, and split the fleet by design."""
    origin = year_of(fleet.as_of)
    readings = {reading: covered(fleet.rows, log, settings, origin, reading) for reading in READINGS}
    coverage = readings[LIKELIEST]
    window = _window(coverage)
    split_day = _split_day(settings, window)
    designs = list(designs_of(fleet, readings, own_rates, repair_h))

    notes = [] if log.span or window else [_NO_LOG]
    notes += [*log.notes, *coverage.notes, *fleet.notes]
    if coverage.events["is_failure"].any() and not coverage.events["is_replacement"].any():
        notes.append(_NO_REPLACEMENT)
    is_doubtful = any(design.other_readings for design in designs)
    return Prepared(
        designs,
        fleet.as_of,
        window,
        split_day,
        causes=log.outages.groupby(["cause", "reason", *READINGS]).size().rename("outages").reset_index(),
        units=_named_units(fleet, log),
        questions=questions(log.outages, fleet.rows, readings) if is_doubtful else [],
        notes=notes,
    )


def _window(coverage: Coverage) -> tuple[dt.date, dt.date] | None:
    first = np.fmax(coverage.pools["first"], coverage.pools["commissioned"])
    stop = coverage.pools["stop"]
    is_seen = stop > first
    if not is_seen.any():
        return None
    return day_of(first[is_seen].min()), day_of(stop[is_seen].max() - 1 / DAYS_PER_YEAR)


def _split_day(settings: RiskSettings, window: tuple[dt.date, dt.date] | None) -> dt.date | None:
    if not (settings.backtest or settings.split_day):
        return None
    if window is None:
        raise InputError("--backtest needs an outage log that covers some converters, and there is none.")
    first, last = window
    day = settings.split_day or first + (last - first) * 2 / 3
    if not first < day <= last:
        raise InputError(f"The backtest cannot split at {day}, since the log covers {first} to {last}.")
    return day


def _named_units(fleet: Fleet, log: Log) -> pd.DataFrame:
    owners = log.owners[log.owners.index != log.owners]
    origin = year_of(fleet.as_of)
    rows = log.outages[log.outages["component_id"].isin(owners.index) & (log.outages["time"] < origin)]
    failures = rows["component_id"][rows[LIKELIEST].isin(FAILURES)].value_counts()
    replaced = rows[rows[LIKELIEST].isin(REPLACEMENTS)].groupby("component_id")["time"].max()
    fitted = np.fmax(replaced.reindex(owners.index), log.register["commissioned"].reindex(owners.index))
    units = {
        "converter_id": owners,
        "design": owners.map(fleet.rows["design"]),
        "failures": failures.reindex(owners.index, fill_value=0),
        "age_years": origin - fitted,
    }
    return pd.DataFrame(units).reset_index(names="unit_id")


def assess_design(
    design: Design, as_of: dt.date, years: int, seed: int, split_day: dt.date | None = None
) -> tuple[Learned, dict[str, pd.DataFrame]]:
    """Learn one design from its records, and forecast its converters for so many years.

    Returns:
        What the fleet's totals need of it, and its rows of the tables on converters, by the table's name.
    """
    history = design.history
    origin = year_of(as_of)
    belief = learn(history.before(origin), design.prior, seed)
    risk = design_risk(history, belief, origin, years, seed)
    converters = _converters(history, risk).assign(repair_h=design.repair_h, as_of=as_of)

    by_reading = [converters[:0].assign(reading="")]
    for reading, other in design.other_readings.items():
        other_belief = learn(other.before(origin), design.prior, seed)
        by_reading.append(_converters(other, design_risk(other, other_belief, origin, 1, seed)).assign(reading=reading))
    readings = pd.concat(by_reading[1:] or by_reading)[_OF_A_READING]

    ids = history.rows.index.to_numpy()
    frames = {
        "converter_risk": converters,
        "converter_risk_years": risk.years.assign(converter_id=ids[risk.years["row"]]).drop(columns="row"),
        "converter_ages": _ages(history, risk),
        "converter_readings": readings,
    }
    notes = []
    if belief.used_share < 1:
        notes.append(
            Note(
                "learned_from_sample",
                f"The parameters that all converters of {design.name} share were learned from a random "
                f"{belief.used_share:.0%} of them. Each converter's own frailty still uses all its records.",
            )
        )
    about = {"design": design.name, "units": int(history.rows["units"].sum()), "prior_source": design.prior_source}
    learned = Learned(
        row=risk.design | about,
        parameters=belief.values,
        sums=risk.years.groupby("years_ahead")[["expected_failures", "wear_outs", "swaps"]].sum(),
        totals=risk.totals,
        backtest=later_forecasts(history, design.prior, year_of(split_day), seed)
        if split_day
        else (pd.DataFrame(), {}),
        notes=notes,
        readings=readings.groupby("reading")[NEXT_YEAR].sum(),
    )
    return learned, frames


def _ages(history: FailureHistory, risk: DesignRisk) -> pd.DataFrame:
    """Return the ages of the units in place, for the converters whose list does not give them."""
    cohorts = risk.cohorts
    ages = {
        "converter_id": history.rows.index.to_numpy()[cohorts.row],
        "units": cohorts.units,
        "age_years": cohorts.ages,
        "is_original": cohorts.is_original,
    }
    has_new_units = np.isin(cohorts.row, cohorts.row[~cohorts.is_original])
    is_undated = history.rows["commissioned"].isna().to_numpy()[cohorts.row]
    return pd.DataFrame(ages)[has_new_units | is_undated]


def _converters(history: FailureHistory, risk: DesignRisk) -> pd.DataFrame:
    rows = history.rows
    converters = pd.concat([rows[["site_id", "design", "units", "stress"]].reset_index(), risk.converters], axis=1)
    converters["physics_b10_years"] = rows["b10_years"].to_numpy()
    for end in ("", "low_", "high_"):
        converters[f"{end}b10_years"] = converters["physics_b10_years"] * converters.pop(f"{end}life_factor")

    spells = history.spells
    seen = pd.DataFrame({"first": spells.first, "last": spells.stop - 1 / DAYS_PER_YEAR}, spells.row)
    by_row = seen[spells.stop > spells.first].groupby(level=0)
    # With no log the columns are empty, and must not become floats.
    converters["first_day"] = by_row["first"].min().map(day_of).astype(object)
    converters["last_day"] = by_row["last"].max().map(day_of).astype(object)
    return converters
