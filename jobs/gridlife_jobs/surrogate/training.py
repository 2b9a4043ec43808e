"""Train one scenario's surrogates, and log each as a run of MLflow."""

import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy.elements import elements_of
from gridlife.adequacy.estimation import Mapper, method_of
from gridlife.adequacy.results import grid_notes
from gridlife.adequacy.settings import Sampling
from gridlife.adequacy.system import by_time
from gridlife.core.packing import packed
from gridlife.surrogate import hourly, what_if
from gridlife.surrogate.hourly import Outcome
from gridlife.surrogate.labels import TARGETS, Labelled, labelled
from gridlife.surrogate.regressors import CANDIDATES
from gridlife_jobs.common.console import progress
from gridlife_jobs.engines.mlflow_store import model_name
from gridlife_jobs.engines.tracking import Tracker, Trial, Version
from gridlife_jobs.grid.cases import Case
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.presentation import plots
from gridlife_jobs.stored_model import StoredModel, write_model
from gridlife_jobs.study import Study
from gridlife_jobs.surrogate import figures, tables
from gridlife_jobs.surrogate.predictors import Hourly, WhatIf
from gridlife_jobs.surrogate.what_if import what_if_name

_SUFFIXES = {hourly.FULL: "", "reliability": "_reliability_only"}
_HOURLY_DESCRIPTION = (
    "Stands in for the Monte Carlo of a grid's adequacy. It predicts an hour's unserved energy and probability of "
    "loss of load, from that hour's load and from its plants' output and reliability."
)
_WHAT_IF_DESCRIPTION = (
    "Stands in for the Monte Carlo of a grid's adequacy. It predicts a year's unserved energy and loss of load, from "
    "load_growth, renewable_scale, failures_per_year and repair_h. An input that is left out stays as in the scenario."
)


class Trained(NamedTuple):
    """The best model of one kind."""

    frames: dict[Table, pd.DataFrame]
    summary: dict[str, Any]
    version: Version
    #: A digest of the grid and the plants that it describes.
    subject: str
    #: Its error on what it did not learn from. Less is better.
    loss: float


def _held_out_r2(by_target: Mapping[str, Outcome]) -> float:
    """Return a model's R² for unserved energy with whole weeks held out, which is the last of its scores."""
    return float(by_target["eens_mwh"].scores[-1]["r2"])


@dataclass(frozen=True)
class Trainer:
    study: Study
    case: Case
    mapper: Mapper
    tracker: Tracker

    @property
    def _sampling(self) -> Sampling:
        return Sampling(**self.study.adequacy.model_dump(include=set(Sampling.model_fields)))

    def _subject(self, *more: object) -> str:
        """Digest what a model describes. Scores compare only where the grid and its plants are the same."""
        grid = self.case.grid
        digest = hashlib.sha256()
        arrays = [grid.area_load_mw, grid.load_shares, grid.net_load_mw(), by_time(grid, "unavailability")]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.float32).tobytes())
        plants = [(plant.name, plant.bus, plant.converters, plant.rated_mw) for plant in grid.plants]
        facts = (elements_of(grid), grid.storage, plants, grid.load_uncertainty, self._sampling.network, more)
        digest.update(repr(facts).encode())
        return digest.hexdigest()[:16]

    def _parameters(self, subject: str, **more: Any) -> dict[str, Any]:
        return {
            "scenario": self.case.scenario,
            "grid": self.case.grid.name,
            "network": self.study.adequacy.network,
            "seed": self.study.seed,
            "subject": subject,
            "weather_years": self.case.weather_years,
            **more,
        }

    def hourly(self) -> Trained:
        """Label each hour by Monte Carlo, fit and log every candidate, and return the best."""
        study = self.study
        scenario = self.case.scenario
        with progress(f"Scenario {scenario}: labelling each hour"):
            data = labelled(self.case.grid, self._sampling, study.surrogate.label_samples, study.seed, self.mapper)
        trials = hourly.trials_of(data, study.seed, study.surrogate.learners)
        outcomes = {}
        score_rows = []
        importance_rows = []
        with progress(f"Scenario {scenario}: fitting", len(trials)) as show:
            for trial, outcome in zip(trials, self.mapper(hourly.run_trial, data, trials), strict=True):
                outcomes[trial.model, trial.feature_set, trial.target] = outcome
                score_rows += outcome.scores
                importance_rows += outcome.importances
                show(len(outcomes))
        scores = pd.DataFrame(score_rows)
        importances = pd.DataFrame(importance_rows)

        # A model that left storage out is of another subject, and must not stay the champion by its sharper labels.
        counts_storage = bool(self.case.grid.storage) and self._sampling.method != "nonsequential"
        subject = self._subject("with storage") if counts_storage else self._subject()

        by_model = {}
        for model in CANDIDATES:
            if (model, hourly.FULL, "eens_mwh") in outcomes:
                by_model[model] = {target: outcomes[model, hourly.FULL, target] for target in TARGETS}
        # The best is logged last, so that it is the latest version as well as the champion.
        worst_first = sorted(by_model, key=lambda model: _held_out_r2(by_model[model]))
        logged = [self._log_hourly(model, by_model[model], data, scores, importances, subject) for model in worst_first]
        return logged[-1]

    def _log_hourly(
        self,
        model: str,
        by_target: Mapping[str, Outcome],
        data: Labelled,
        scores: pd.DataFrame,
        importances: pd.DataFrame,
        subject: str,
    ) -> Trained:
        """Log one candidate. `scores` and `importances` have the rows of every model."""
        study = self.study
        hours = pd.DataFrame({"hour": np.arange(1, len(data.labels) + 1), "model": model})
        for k, target in enumerate(TARGETS):
            hours[target] = data.labels[:, k]
            hours[f"predicted_{target}"] = by_target[target].held_out
        r2 = _held_out_r2(by_target)
        metrics = {}
        for row in scores[scores["model"] == model].to_dict("records"):
            suffix = f"{row['target']}_{row['protocol']}{_SUFFIXES[row['features']]}"
            metrics[f"r2_{suffix}"] = row["r2"]
            metrics[f"rmse_{suffix}"] = row["rmse"]

        with tempfile.TemporaryDirectory() as folder, plots.style():
            members = {target: packed(outcome.arrays or {}) for target, outcome in by_target.items()}
            file = write_model(Path(folder) / "hourly.zip", "hourly", {"features": list(data.features)}, members)
            example = data.features.head()
            trial = Trial(
                name=model,
                parameters=self._parameters(subject, model=model, label_samples=study.surrogate.label_samples),
                metrics={**metrics, "loss": 1 - r2, "noise_rmse_eens_mwh": float(data.noise[0])},
                figures={"held-out": figures.against_truth(hours, "eens_mwh", "in the hour (MWh)")},
                tables={"scores": scores, "importance": importances[importances["model"] == model]},
                registered_as=model_name(study, "surrogate", study.name, self.case.scenario),
                model_file=file,
                example_input=example,
                example_output=Hourly(StoredModel(file)).predict(example),
                description=_HOURLY_DESCRIPTION,
            )
            version = self.tracker.log(trial)
        frames = {
            tables.SURROGATE_SCORES: scores,
            tables.SURROGATE_IMPORTANCE: importances,
            tables.SURROGATE_HOURS: hours,
        }
        return Trained(frames, {"kind": "hourly", "method": model, "r2": r2}, version, subject, 1 - r2)

    def what_if(self) -> Trained:
        """Run the Monte Carlo over the ranges of the inputs, fit a Gaussian process, test it and log it."""
        study = self.study
        grid = self.case.grid
        settings = self.study.surrogate
        ranges = what_if.ranges_of(grid, settings)
        to_learn, to_test = what_if.questions(ranges, settings.runs, study.seed)
        answers: list[Mapping[str, float]] = []
        with progress(f"Scenario {self.case.scenario}: adequacy runs", len(to_learn) + len(to_test)) as show:
            shared = (grid, self._sampling, study.rates.unavailability)
            middle = what_if.middle_run(shared, ranges, study.seed, self.mapper)
            asked = [question._replace(middle=middle) for question in to_learn + to_test]
            for answer in self.mapper(what_if.ask, shared, asked):
                answers.append(answer)
                show(len(answers))
        runs = pd.DataFrame(answers).assign(tested=np.arange(len(answers)) >= len(to_learn))
        arrays = what_if.no_surer_than(what_if.fit(runs[~runs["tested"]], ranges), runs[runs["tested"]])
        predicted = what_if.predict(arrays, runs[list(what_if.INPUTS)].to_numpy())
        misses = {}
        for name, _ in what_if.OUTPUTS:
            runs[f"predicted_{name}"] = predicted[name]
            index = name.partition("_")[0]  # It is "eens" or "lolh".
            misses[index] = (predicted[name] / runs[name] - 1).abs()[runs["tested"]]
        error = float(misses["eens"].quantile(0.9))
        subject = self._subject(ranges.tolist(), method_of(grid, self._sampling))
        metrics = {f"{name}_error_p90": float(errors.quantile(0.9)) for name, errors in misses.items()}
        facts = {
            "scenario": self.case.scenario,
            "grid": grid.name,
            "as_it_stands": dict(zip(what_if.INPUTS, what_if.as_it_stands(grid).tolist(), strict=True)),
            "error_p90": error,
            "left_out": [note for note in grid_notes(grid, self._sampling) if "left out" in note.lower()],
            "tests": len(to_test),
        }
        with tempfile.TemporaryDirectory() as folder, plots.style():
            file = write_model(Path(folder) / "what-if.zip", "what-if", facts, {"process": packed(arrays)})
            example = runs[list(what_if.INPUTS)].head()
            ranges_by_input = dict(zip(what_if.INPUTS, ranges.tolist(), strict=True))
            trial = Trial(
                name="gaussian-process",
                parameters=self._parameters(subject, runs=settings.runs, **ranges_by_input),
                metrics={**metrics, "loss": error, "eens_within_5_percent": float((misses["eens"] <= 0.05).mean())},
                figures={"tests": figures.against_truth(runs[runs["tested"]], "eens_mwh_per_year", "(MWh a year)")},
                tables={"runs": runs},
                registered_as=what_if_name(study, self.case.scenario),
                model_file=file,
                example_input=example,
                example_output=WhatIf(StoredModel(file)).predict(example),
                description=_WHAT_IF_DESCRIPTION,
                inputs_are_optional=True,
            )
            version = self.tracker.log(trial)
        summary = {"kind": "what-if", "method": "gaussian-process", "error_p90": error}
        return Trained({tables.WHAT_IF_RUNS: runs}, summary, version, subject, error)
