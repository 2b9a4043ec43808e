"""The job `surrogate` trains regressions that stand in for the Monte Carlo of a study's grid."""

from collections import defaultdict

import pandas as pd

from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife_jobs.common.console import progress, say
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.engines.tracking import Tracker, Version
from gridlife_jobs.grid.cases import Cases, grid_of
from gridlife_jobs.grid.dependencies import with_last_grid
from gridlife_jobs.grid.study_year import StudyYear
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Results, recorded_run, store_results
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.study import Study
from gridlife_jobs.surrogate.tables import SURROGATE_SUMMARY, TABLES
from gridlife_jobs.surrogate.training import Trained, Trainer


def run_surrogate(study: Study) -> Results:
    """Train each scenario's surrogates, store their scores, and move any champion that they beat."""
    lake = Lake(study.lake)
    settings = study.surrogate
    study = with_last_grid(lake, study)
    if study.adequacy.grid is None:
        raise InputError("No grid is named. Run `gridlife adequacy` first, or give --grid.")
    cases = Cases(lake, study, grid_of(study), settings.scenarios)
    study_year = StudyYear(study, cases)
    hourly = [name for name, rows in cases.converters.items() if rows and settings.hourly]
    if not hourly and not settings.what_if:
        if settings.hourly:
            raise InputError("The hourly models need plants: converters with a bus, from `gridlife ingest converters`.")
        raise InputError("Both kinds of surrogate are turned off.")
    with (
        recorded_run(lake, study, "surrogate", {}, study.seed, inputs_of("surrogate", study, lake)) as run_id,
        dask.Mapper(study.dask, size=cases.size) as mapper,
    ):
        with progress("Opening MLflow"):
            tracker = Tracker(study, lake, "surrogate", run_id)
        mapper.start()
        frames = defaultdict[Table, list[pd.DataFrame]](list)
        rows = []
        winners = []
        for scenario in cases.scenarios:
            trainer = Trainer(study, study_year.case(scenario, mapper), mapper, tracker)
            trainings = []
            if scenario.name in hourly:
                trainings.append(trainer.hourly)
            elif settings.hourly:
                say(f"Scenario {scenario.name} has no converter with a bus, so it gets no hourly model.")
            if settings.what_if:
                trainings.append(trainer.what_if)
            for train in trainings:
                trained = train()
                champion, verdict = _judge(tracker, trained)
                if champion == trained.version:
                    winners.append(champion)
                verdict_columns = {"model": trained.version.uri, "champion": champion.uri, "verdict": verdict}
                rows.append(trained.summary | {"scenario": scenario.name} | verdict_columns)
                for table, frame in trained.frames.items():
                    frames[table].append(frame.assign(scenario=scenario.name))
        results = {table: table.of_frames(frames[table]) for table in TABLES}
        results[SURROGATE_SUMMARY] = SURROGATE_SUMMARY.of_records(rows)
        stored = store_results(lake, study, run_id, results)
    for version in winners:
        tracker.set_champion(version)
    return stored


def _judge(tracker: Tracker, trained: Trained) -> tuple[Version, str]:
    """Return the version that should be the champion, and why."""
    champion = tracker.champion(trained.version.name)
    if champion is None:
        return trained.version, "it is the first"
    parameters, metrics = tracker.record_of(champion)
    if parameters.get("subject") != trained.subject:
        return trained.version, "the last one was of another grid, other plants or other ranges"
    if trained.loss < metrics["loss"] - 1e-12:
        return trained.version, "it does better on what it did not learn from"
    return champion, "this run's is no better"


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_surrogate(study)
    return summary, counted(len(summary.tables["surrogate_summary"]), "surrogate")
