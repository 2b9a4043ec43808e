"""The job `forecast` reads the table `weather`, writes the forecast tables, and logs the models to MLflow."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife.catalog.loader import load_catalog
from gridlife.converters.settings import Choices
from gridlife.core.errors import InputError
from gridlife.forecast.settings import METHODS, Method, MethodSettings
from gridlife.forecast.training import LEAST_BACKTEST_YEARS
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.console import progress
from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.engines.tracking import Tracker, Version
from gridlife_jobs.fleet.converters import failures_in_words, tally
from gridlife_jobs.fleet.dependencies import site_digests
from gridlife_jobs.fleet.reuse import shared_digest
from gridlife_jobs.fleet.site_weather import clouds_of, correcting_clouds, site_records
from gridlife_jobs.forecast import champion, tracking
from gridlife_jobs.forecast.tables import FORECAST_BACKTEST, FORECAST_SUMMARY, TABLES
from gridlife_jobs.forecast.targets import from_champions, targets_of, with_earlier_training
from gridlife_jobs.forecast.task import (
    EVIDENCE_YEARS,
    ForecastTask,
    Request,
    SiteForecast,
    Target,
    Trained,
    forecast_sites,
)
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.data_files import DataFile, ResultFolder
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import recorded_run
from gridlife_jobs.study import Study

DEFAULT_YEARS = 20
#: A forecast is about as much work as the lives of so many converters.
_CONVERTERS_A_TARGET = 25
_MOST_TARGETS_A_TASK = 20


@dataclass(frozen=True)
class ForecastSummary:
    run_id: str
    #: The run's rows of `forecast_summary`.
    sites: pa.Table
    #: These come from `champion.scores`. The frame is empty without a backtest.
    scores: pd.DataFrame
    champions: dict[str, tracking.ChampionChoice]
    reused: int


def run_forecast(study: Study, reuse: bool = False) -> ForecastSummary:
    """Forecast each site, store the results, and move any champion that a backtest has beaten.

    With `reuse`, only sites whose weather, converters or settings have changed are trained.
    """
    lake = Lake(study.lake)
    catalog = load_catalog(study.catalog)
    request = _request(study)
    lake.require(WEATHER)
    tables = [table for table in TABLES if request.backtest or table is not FORECAST_BACKTEST]
    inputs = inputs_of("forecast", study, lake)
    with recorded_run(lake, study, "forecast", {"years": request.years}, study.seed, inputs) as run_id:
        sites = site_records(lake)
        targets = list(targets_of(lake, study, catalog, sites))
        if not targets:
            raise InputError(
                f"No site of the lake has the weather that {study.forecast.design or 'a converter'} needs."
            )
        with progress("Opening MLflow"):
            tracker = Tracker(study, lake, "forecast", run_id)
        facts: dict[str, dict[str, Any]] = {}
        digests = _digests(lake, inputs, targets)
        if request.method is None:
            targets, facts = from_champions(tracker, study, targets)
        elif reuse:
            earlier = lake.read(FORECAST_SUMMARY, study.name).to_pylist()
            unchanged = [
                row
                for row in earlier
                if row["model"] and row["inputs_digest"] == digests.get((row["site_id"], row["design"]))
            ]
            methods = METHODS if request.backtest else (request.method,)
            targets = with_earlier_training(tracker, study, targets, unchanged, methods)
        folder = ResultFolder(lake.path, study.name, run_id)
        forecasts, written = _compute(study, request, targets, folder)
        _check_some_worked(request, forecasts)

        cases = champion.backtest_rows(forecasts if request.backtest else [])
        versions = _log(tracker, study, request, forecasts)
        for design, by_method in versions.items():
            assert request.method is not None
            facts[design] = {"model": by_method[request.method].uri, **tracking.downscale_facts(study)}
        champions = {
            str(design): tracking.judge(tracker, versions[design], rows, sites)
            for design, rows in cases.groupby("design")
        }

        summary = _summary_rows(forecasts, facts, digests)
        backtest = pa.Table.from_pandas(cases, preserve_index=False)
        written.append(folder.write({FORECAST_SUMMARY: summary, FORECAST_BACKTEST: backtest}))
        lake.replace_results(tables, study.name, written)
        failed = summary.filter(summary["error"].is_valid())
        if len(failed):
            finding = failures_in_words(failed, len(summary), "site_id", "forecast")
            warn("forecasts_failed", finding, failed=len(failed), forecasts=len(summary))
    for choice in champions.values():
        if choice.moved:
            tracker.set_champion(choice.champion)
    reused = sum(isinstance(target.source, Trained) for target in targets)
    return ForecastSummary(run_id, summary.drop_columns("inputs_digest"), champion.scores(cases), champions, reused)


def _summary_rows(
    forecasts: list[SiteForecast], model_facts: dict[str, dict[str, Any]], digests: dict[tuple[str, str], str]
) -> pa.Table:
    """Return the rows of `forecast_summary`. A forecast that worked also gets the facts of its design's model."""
    rows = []
    for forecast in forecasts:
        row = dict(forecast.summary)
        if row["status"] == "ok":
            row |= model_facts[row["design"]]
        row["inputs_digest"] = digests[row["site_id"], row["design"]]
        rows.append(row)
    return FORECAST_SUMMARY.of_records(rows)


def _digests(lake: Lake, inputs: dict[str, str], targets: list[Target]) -> dict[tuple[str, str], str]:
    """Return, for each site and design, a digest of all that its training rests on."""
    shared = shared_digest(inputs)
    weather = site_digests(lake)
    return {
        (target.site_id, target.entry.name): digest_of([shared, weather.get(target.site_id), target.converters])
        for target in targets
    }


def _request(study: Study) -> Request:
    chosen = study.forecast
    if chosen.backtest and chosen.method == "champion":
        raise InputError(
            "--backtest trains every method, but --method champion reuses a trained model. Give only one of the two."
        )
    default_years = EVIDENCE_YEARS if chosen.backtest else DEFAULT_YEARS
    return Request(
        method=None if chosen.method == "champion" else chosen.method,
        years=chosen.years or default_years,
        backtest=chosen.backtest,
        settings=MethodSettings(**chosen.model_dump(include=set(MethodSettings.model_fields))),
        choices=Choices(**study.lifetime.model_dump(include=set(Choices.model_fields))),
        clouds=clouds_of(study.downscale),
        correcting_clouds=correcting_clouds(study.downscale, study.lifetime),
        seed=study.seed,
    )


def _compute(
    study: Study, request: Request, targets: list[Target], folder: ResultFolder
) -> tuple[list[SiteForecast], list[dict[str, DataFile]]]:
    """Return the targets' forecasts and the files written. Dask is not started if every target has already failed."""
    if all(isinstance(target.source, InputError) for target in targets):
        failed, _ = forecast_sites(ForecastTask(targets, request, folder))
        return failed, []
    size = int(np.clip(len(targets) // (8 * dask.local_workers(study.dask)), 1, _MOST_TARGETS_A_TASK))
    tasks = [ForecastTask(targets[k : k + size], request, folder) for k in range(0, len(targets), size)]
    dask.say_if_compiling("gridlife.converters.kernel.chain")
    with dask.Mapper(study.dask, len(tasks), _CONVERTERS_A_TARGET * len(targets)) as mapper:
        done = mapper.each("Forecasting", forecast_sites, tasks, [len(task.targets) for task in tasks])
    forecasts = []
    written = []
    for task_forecasts, files in done:
        forecasts += task_forecasts
        written.append(files)
    return forecasts, written


def _check_some_worked(request: Request, forecasts: list[SiteForecast]) -> None:
    if all("error" in forecast.summary for forecast in forecasts):
        first = forecasts[0].summary
        cause = f"Site {first['site_id']!r}: {first['error']}"
        raise InputError(f"No site could be forecast. {cause}" if len(forecasts) > 1 else cause)
    if request.backtest and not any(forecast.cases for forecast in forecasts):
        longest = max(forecast.longest_backtest_years for forecast in forecasts)
        hint = f"--years {longest} is the longest that fits." if longest else "Leave out --backtest."
        raise InputError(
            f"A backtest needs {LEAST_BACKTEST_YEARS} whole years to train on and then {request.years} more in a row, "
            f"which no site has. {hint}"
        )


def _log(
    tracker: Tracker, study: Study, request: Request, forecasts: list[SiteForecast]
) -> dict[str, dict[Method, Version]]:
    """Log each design's model for each method, and return the versions by design and then by method."""
    by_design = defaultdict(list)
    for forecast in forecasts:
        if forecast.models:
            by_design[forecast.summary["design"]].append(forecast)
    versions = {}
    with progress("Logging to MLflow"):
        for design, design_forecasts in by_design.items():
            methods = design_forecasts[0].models
            versions[design] = {
                method: tracking.log_method(tracker, study, request, method, design_forecasts) for method in methods
            }
    return versions


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_forecast(study, reuse)
    return summary, tally(summary.sites, "forecast", summary.reused)
