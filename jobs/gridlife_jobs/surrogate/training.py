"""Trains one scenario's surrogates, and logs each as a run of MLflow."""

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
from gridlife.surrogate.labels import TARGETS, labelled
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
    #: A digest of what it describes, and its error there: the less the better.
    subject: str
    loss: float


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
        """Scores compare only where the grid and its plants are the same."""
        grid = self.case.grid
        digest = hashlib.sha256()
        arrays = [grid.area_load_mw, grid.load_shares, grid.net_load_mw(), by_time(grid, "unavailability")]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, np.float32).tobytes())
        digest.update(
            repr(
                (
                    elements_of(grid),
                    grid.storage,
                    [plant[:4] for plant in grid.plants],
                    grid.load_uncertainty,
                    self._sampling.network,
                    more,
                )
            ).encode()
        )
        return digest.hexdigest()[:16]

    def _parameters(self, subject: str, **more: Any) -> dict[str, Any]:
        study = self.study
        case = self.case
        shared = {"scenario": case.scenario, "grid": case.grid.name, "network": study.adequacy.network}
        return {**shared, "seed": study.seed, "subject": subject, "weather_years": case.weather_years, **more}

    def hourly(self) -> Trained:
        study = self.study
        scenario = self.case.scenario
        with progress(f"Scenario {scenario}: labelling each hour"):
            data = labelled(self.case.grid, self._sampling, study.surrogate.label_samples, study.seed, self.mapper)
        trials = hourly.trials_of(data, study.seed, study.surrogate.learners)
        outcomes = {}
        with progress(f"Scenario {scenario}: fitting", len(trials)) as show:
            for trial, outcome in zip(trials, self.mapper(hourly.run_trial, data, trials), strict=True):
                outcomes[trial[:3]] = outcome
                show(len(outcomes))
        scores = pd.DataFrame([row for outcome in outcomes.values() for row in outcome.scores])
        importances = pd.DataFrame([row for outcome in outcomes.values() for row in outcome.importances])
        # A model that left storage out is of another subject, and must not stay the champion by its sharper labels.
        counts_storage = bool(self.case.grid.storage) and self._sampling.method != "nonsequential"
        subject = self._subject("with storage") if counts_storage else self._subject()
        candidates = []
        # The best is logged last, so that it is the latest version as well as the champion.
        tried = [model for model in CANDIDATES if (model, hourly.FULL, TARGETS[0]) in outcomes]
        for model in sorted(tried, key=lambda model: outcomes[model, hourly.FULL, TARGETS[0]].scores[-1]["r2"]):
            by_target = {target: outcomes[model, hourly.FULL, target] for target in TARGETS}
            hours = pd.DataFrame({"hour": np.arange(1, len(data.labels) + 1), "model": model})
            for k, target in enumerate(TARGETS):
                hours[target], hours[f"predicted_{target}"] = data.labels[:, k], by_target[target].held_out
            r2 = by_target[TARGETS[0]].scores[-1]["r2"]
            metrics = {
                f"{figure}_{row['target']}_{row['protocol']}{_SUFFIXES[row['features']]}": row[figure]
                for row in scores[scores["model"] == model].to_dict("records")
                for figure in ("r2", "rmse")
            }
            with tempfile.TemporaryDirectory() as folder, plots.style():
                members = {target: packed(outcome.arrays or {}) for target, outcome in by_target.items()}
                file = write_model(Path(folder) / "hourly.zip", "hourly", {"features": list(data.features)}, members)
                example = data.features.head()
                version = self.tracker.log(
                    Trial(
                        model,
                        self._parameters(subject, model=model, label_samples=study.surrogate.label_samples),
                        {**metrics, "loss": 1 - r2, "noise_rmse_eens_mwh": float(data.noise[0])},
                        {"held-out": figures.against_truth(hours, "eens_mwh", "in the hour (MWh)")},
                        {"scores": scores, "importance": importances[importances["model"] == model]},
                        model_name(study, "surrogate", study.name, scenario),
                        file,
                        example,
                        Hourly(StoredModel(file)).predict(example),
                        _HOURLY_DESCRIPTION,
                    )
                )
            frames = {
                tables.SURROGATE_SCORES: scores,
                tables.SURROGATE_IMPORTANCE: importances,
                tables.SURROGATE_HOURS: hours,
            }
            candidates.append(Trained(frames, {"kind": "hourly", "method": model, "r2": r2}, version, subject, 1 - r2))
        return candidates[-1]

    def what_if(self) -> Trained:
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
            misses[name[:4]] = (predicted[name] / runs[name] - 1).abs()[runs["tested"]]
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
            version = self.tracker.log(
                Trial(
                    "gaussian-process",
                    self._parameters(
                        subject, runs=settings.runs, **dict(zip(what_if.INPUTS, ranges.tolist(), strict=True))
                    ),
                    {**metrics, "loss": error, "eens_within_5_percent": float((misses["eens"] <= 0.05).mean())},
                    {"tests": figures.against_truth(runs[runs["tested"]], "eens_mwh_per_year", "(MWh a year)")},
                    {"runs": runs},
                    what_if_name(study, self.case.scenario),
                    file,
                    example,
                    WhatIf(StoredModel(file)).predict(example),
                    _WHAT_IF_DESCRIPTION,
                    inputs_are_optional=True,
                )
            )
        summary = {"kind": "what-if", "method": "gaussian-process", "error_p90": error}
        return Trained({tables.WHAT_IF_RUNS: runs}, summary, version, subject, error)
