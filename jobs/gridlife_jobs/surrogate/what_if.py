"""The command `what-if` answers from the registered champion, with no sampling."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.engines.mlflow_store import model_name
from gridlife_jobs.engines.tracking import Tracker
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.stored_model import StoredModel
from gridlife_jobs.study import Study
from gridlife_jobs.surrogate.predictors import WhatIf
from gridlife_jobs.surrogate.tables import SURROGATE_SUMMARY


def what_if_name(study: Study, scenario: str) -> str:
    return model_name(study, "what-if", study.name, scenario)


def ask_what_if(study: Study, scenario: str | None, inputs: Mapping[str, float | None]) -> dict[str, Any]:
    """Return the champion's answer for these inputs, with the model's facts and its warnings."""
    lake = Lake(study.lake)
    rows = lake.read(SURROGATE_SUMMARY, study.name).to_pylist()
    known = [row["scenario"] for row in rows if row["kind"] == "what-if"]
    if not rows:
        raise InputError(f"The lake has no surrogate for the study {study.name!r}. Run `gridlife surrogate` first.")
    if scenario is None and len(known) > 1:
        raise InputError(
            f"There is a what-if model for each of the scenarios {', '.join(known)}. Choose with --scenario."
        )
    scenario = scenario or next(iter(known), "base")
    tracker = Tracker(study, lake, "surrogate", "")
    champion = tracker.champion(what_if_name(study, scenario))
    if champion is None:
        raise InputError(
            f"Scenario {scenario!r} has no what-if model. `gridlife surrogate` trains one. "
            f"{suggestion(scenario, known)}"
        )
    with tracker.model_file(champion) as file:
        model = WhatIf(StoredModel(file))
    answers, doubts = model.answer(pd.DataFrame([inputs]))
    facts = {name: model.facts[name] for name in ("scenario", "grid", "error_p90", "tests")}
    return {
        **facts,
        "model": champion.uri,
        **answers.to_dict("records")[0],
        "warnings": [*doubts, *model.facts.get("left_out", ())],
    }
