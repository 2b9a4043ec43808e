"""`risk`: lives, published rates and the outage log to the failures that each converter can expect."""

import datetime as dt
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridlife.catalog.loader import load_catalog
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.risk import backtest
from gridlife.risk.forecast import count_ranges
from gridlife.risk.sorting import LIKELIEST, READINGS
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.engines.tracking import Tracker
from gridlife_jobs.lake.data_files import ResultFolder, read_written
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Results, recorded_run
from gridlife_jobs.presentation.wording import rough
from gridlife_jobs.risk import tables, wording
from gridlife_jobs.risk.coverage import Coverage, covered
from gridlife_jobs.risk.designs import designs_of, read_fleet
from gridlife_jobs.risk.log import Log, day_of, read_log, year_of
from gridlife_jobs.risk.questions import questions
from gridlife_jobs.risk.task import NEXT_YEAR, Learned, RiskTask, assess
from gridlife_jobs.risk.tracking import log_risk
from gridlife_jobs.study import Study

_NO_LOG = (
    "The lake has no outage log, so the forecast learns nothing from your fleet's history. "
    "Ingest a log whose component_id is the converter's id."
)
#: The forecast hangs on how the log is read if another reading moves it by this share, and by a whole failure.
_CLEAR_CHANGE = 0.25


def run_risk(study: Study) -> Results:
    lake, catalog, settings = Lake(study.lake), load_catalog(study.catalog), study.risk
    fleet = read_fleet(lake, study, catalog)
    as_of = max(fleet.as_of, settings.last_day + dt.timedelta(days=1)) if settings.last_day else fleet.as_of
    with recorded_run(lake, study, "risk", {"as_of": as_of}, study.seed, inputs_of("risk", study, lake)) as run_id:
        log = read_log(lake, study, fleet.rows)
        readings = {reading: covered(fleet.rows, log, study, year_of(as_of), reading) for reading in READINGS}
        coverage, folder = readings[LIKELIEST], ResultFolder(lake.path, study.name, run_id)
        window = _window(coverage)
        split_day = _split_day(study, window)
        own_rates = {catalog[design].name: rate for design, rate in study.rates.failures_per_year.items()}
        designs = designs_of(fleet, readings, own_rates, study.rates)
        tasks = [RiskTask(design, study, as_of, split_day, folder) for design in designs]
        with dask.Mapper(study.dask, len(tasks), len(fleet.rows)) as mapper:
            done = mapper.each(
                "Learning from the log", assess, tasks, [len(task.design.history.rows) for task in tasks]
            )
        written = [learned.files for learned in done]
        converters = read_written(tables.CONVERTER_RISK, written).drop_columns(list(tables.CONVERTER_RISK.internal))
        converters = converters.sort_by(tables.CONVERTER_RISK.sort_keys[1:])
        asked = questions(log.outages, fleet.rows, readings) if any(len(own.readings) for own in done) else []
        notes = [] if log.span or window else [_NO_LOG]
        notes += [*_doubt_notes(done, asked), *log.notes, *coverage.notes, *fleet.notes]
        notes += [*_replacement_note(coverage), *(note for learned in done for note in learned.notes)]
        summary = _summary(converters.to_pandas(), window) | {"as_of": as_of, "notes": json.dumps(notes)}
        summary["questions"] = json.dumps(asked)
        rows = {
            tables.DESIGN_RISK: tables.DESIGN_RISK.of_records([learned.row for learned in done]),
            tables.RISK_CAUSES: tables.RISK_CAUSES.of_frames([_causes(log)]),
            tables.RISK_SCORES: tables.RISK_SCORES.of_frames([_scores(done, split_day)] if split_day else []),
            tables.RISK_YEARS: tables.RISK_YEARS.of_frames([_years(done)]),
        }
        if window:
            tracker, by_year = Tracker(study, lake, "risk", run_id), read_written(tables.CONVERTER_RISK_YEARS, written)
            version = log_risk(tracker, study, done, rows, by_year)
            summary["model"] = version.uri
        rows[tables.RISK_SUMMARY] = tables.RISK_SUMMARY.of_records([summary])
        lake.replace_results(tables.TABLES, study.name, [*written, folder.write(rows)])
    if window:
        tracker.set_champion(version)
    return Results(run_id, {table.name: own for table, own in rows.items()} | {"converter_risk": converters})


def _window(coverage: Coverage) -> tuple[dt.date, dt.date] | None:
    """The first and the last day of any evidence."""
    first = np.fmax(coverage.pools["first"], coverage.pools["commissioned"])
    if not (is_seen := coverage.pools["stop"] > first).any():
        return None
    return day_of(first[is_seen].min()), day_of(coverage.pools["stop"][is_seen].max() - 1 / DAYS_PER_YEAR)


def _split_day(study: Study, window: tuple[dt.date, dt.date] | None) -> dt.date | None:
    if not (study.risk.backtest or study.risk.split_day):
        return None
    if window is None:
        raise InputError("--backtest needs an outage log that covers some converters, and the lake has none.")
    first, last = window
    if not first < (day := study.risk.split_day or first + (last - first) * 2 / 3) <= last:
        raise InputError(f"The backtest cannot split at {day}, since the log covers {first} to {last}.")
    return day


def _replacement_note(coverage: Coverage) -> list[str]:
    if coverage.events["is_replacement"].any() or not coverage.events["is_failure"].any():
        return []
    return [
        "The log marks no replacement, so it says little about wear-out, and every failure is counted as a repair. "
        "If some led to a new converter, name their causes with --replacement."
    ]


def _doubt_notes(done: Sequence[Learned], asked: list[str]) -> list[str]:
    """Ask only where the forecast hangs on the answer."""
    own = pd.DataFrame([_next_year(learned) for learned in done], columns=NEXT_YEAR)
    changes = pd.concat([learned.readings - own.iloc[k] for k, learned in enumerate(done)]).groupby(level=0).sum()
    usual = own.sum()
    if not (changes.abs() > np.maximum(_CLEAR_CHANGE * usual, 1)).any(axis=None):
        return []
    ends = pd.concat([usual.to_frame().T, usual + changes])
    failures, replacements = (
        " to ".join(dict.fromkeys(map(rough, (ends[name].min(), ends[name].max())))) for name in NEXT_YEAR
    )
    return [
        f"The log can be read in more ways than one. They give {failures} failures next year, of which {replacements} "
        f"need a new converter. {' '.join(asked)}"
    ]


def _next_year(learned: Learned) -> tuple[float, float]:
    first = learned.sums.iloc[0]
    return first["expected_failures"], first["wear_outs"] + first["swaps"]


def _summary(converters: pd.DataFrame, window: tuple[dt.date, dt.date] | None) -> dict[str, Any]:
    row = {name: converters[name].sum() for name in ("units", "failures", "observed_unit_years")}
    row["prior_share"] = np.average(
        converters["prior_share"], weights=converters["expected_failures_next_year"] + 1e-12
    )
    return row | dict(zip(("first_day", "last_day"), window or (), strict=False))


def _causes(log: Log) -> pd.DataFrame:
    return log.outages.groupby(["cause", "reason", *READINGS]).size().rename("outages").reset_index()


def _summed(draws: Sequence[Floats], are_learned: Sequence[bool]) -> Floats:
    """Designs with no records share the doubt in the published rates, and so rise and fall together."""
    total = np.zeros(draws[0].shape)
    for k, (own, is_learned) in enumerate(zip(draws, are_learned, strict=True)):
        total += np.random.default_rng(k).permutation(own, axis=-1) if is_learned else own
    return total


def _years(done: Sequence[Learned]) -> pd.DataFrame:
    years = pd.concat(learned.sums for learned in done).groupby("years_ahead").sum().reset_index()
    totals = _summed([learned.totals for learned in done], [learned.row["observed_unit_years"] > 0 for learned in done])
    years["low_expected_failures"], years["high_expected_failures"] = np.quantile(totals, (0.05, 0.95), axis=1)
    years["low_failures"], years["high_failures"] = count_ranges(totals, years["expected_failures"], _dispersion(done))
    return years


def _dispersion(done: Sequence[Learned]) -> float:
    weights = [learned.sums["expected_failures"].sum() + 1e-12 for learned in done]
    return float(np.average([learned.row["dispersion"] for learned in done], weights=weights))


def _scores(done: Sequence[Learned], split_day: dt.date) -> pd.DataFrame:
    frames, totals = zip(*(learned.backtest for learned in done if len(learned.backtest[0])), strict=True)
    scores = backtest.scores(pd.concat(frames)).assign(split_day=split_day).set_index("method")
    for method in totals[0]:
        draws = _summed([own[method] for own in totals], [method != backtest.PHYSICS] * len(totals))
        dispersion = 1.0 if method == backtest.PHYSICS else _dispersion(done)
        ends = count_ranges(draws[None], scores["expected_failures"][[method]].to_numpy(), dispersion)
        scores.loc[method, ["low_failures", "high_failures"]] = np.concatenate(ends)
    return scores.reset_index()


def step(study: Study, _reuse: bool) -> Outcome:
    first = (results := run_risk(study)).tables["risk_years"].to_pylist()[0]
    return results, f"{wording.failures(first['expected_failures'])} next year ({wording.count_range(first)})"
