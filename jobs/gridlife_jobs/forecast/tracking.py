"""Forecasts in MLflow: a run for each design and method, whose one model holds every site."""

import json
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gridlife.forecast.settings import Method
from gridlife_jobs.engines.mlflow_store import model_name
from gridlife_jobs.engines.tracking import Tracker, Trial, Version
from gridlife_jobs.forecast import champion
from gridlife_jobs.forecast.figures import against_actual, fan
from gridlife_jobs.forecast.predictor import Predictor
from gridlife_jobs.forecast.task import Request, SiteForecast
from gridlife_jobs.presentation import plots
from gridlife_jobs.stored_model import StoredModel, write_model
from gridlife_jobs.study import Study

_SITES_PLOTTED = 3
_DESCRIPTION = (
    "Forecasts the share of a converter's life that each coming year will use, from rows of site_id and years, the "
    "horizon. It gives the rows of gridlife's table forecast_damage."
)


class ChampionChoice(NamedTuple):
    """A design's champion once the run is done."""

    champion: Version
    method: str
    moved: bool
    reason: str


def registered_name(study: Study, design: str) -> str:
    """Return a design's name in the registry. Downscaled damage is another quantity, so it has another name."""
    return model_name(study, "forecast", study.name, f"{design}-downscaled" if study.downscale else design)


def downscale_facts(study: Study) -> dict[str, Any]:
    file = str(study.downscale.resolve()) if isinstance(study.downscale, Path) else None
    return {"downscale_file": file, "downscale_seed": study.seed if study.downscale else None}


def log_method(
    tracker: Tracker, study: Study, request: Request, method: Method, forecasts: Sequence[SiteForecast]
) -> Version:
    """Log one method's model for every site. The `forecasts` must all be of one design."""
    design = forecasts[0].summary["design"]
    cases = champion.backtest_rows(forecasts)
    cases = cases[cases["method"] == method]
    with tempfile.TemporaryDirectory() as folder, plots.style():
        facts = {"seed": request.seed, "settings": request.settings.model_dump(), **downscale_facts(study)}
        sites = {forecast.summary["site_id"]: forecast.models[method] for forecast in forecasts}
        file = write_model(Path(folder) / "forecast.zip", "forecast", facts, sites)
        example = pd.DataFrame({"site_id": list(sites)[:_SITES_PLOTTED], "years": request.years})
        predicted = Predictor(StoredModel(file)).predict(example)
        figures = {}
        for k, (site_id, rows) in enumerate(predicted.groupby("site_id", sort=False)):
            past_damage = json.loads(forecasts[k].summary["past_damage"])
            figures[f"forecast-{k + 1}"] = fan(rows, past_damage, title=f"{site_id}, {design}")
        metrics: dict[str, Any] = {"sites": len(sites)}
        if len(cases):
            scores = champion.scores(cases)
            figures["backtest"] = against_actual(cases)
            # A series ends at the longest horizon, which is the value that MLflow's tables show.
            metrics |= {"delta_r": scores["relative_error"].tolist(), "coverage": scores["coverage"].tolist()}
            metrics["origins"] = float(scores["origins"].iloc[-1])
        parameters = {
            "method": method,
            "design": design,
            "years": request.years,
            "backtest": request.backtest,
            "seed": request.seed,
            "downscale": request.clouds.origin if request.clouds else False,
            **request.settings.model_dump(),
            **request.choices.model_dump(),
        }
        trial = Trial(
            name=method,
            parameters=parameters,
            metrics=metrics,
            figures=figures,
            tables={"backtest": cases},
            registered_as=registered_name(study, design),
            model_file=file,
            example_input=example,
            example_output=predicted,
            description=_DESCRIPTION,
            example_parameters={"seed": request.seed},
        )
        return tracker.log(trial)


def judge(
    tracker: Tracker, versions: dict[Method, Version], cases: pd.DataFrame, lake_sites: Collection[str]
) -> ChampionChoice:
    """Compare one design's best method with its champion. The caller moves the alias."""
    method = champion.best_method(cases)
    challenger = next(version for name, version in versions.items() if name == method)
    current = tracker.champion(challenger.name)
    if current is None:
        return ChampionChoice(challenger, method, True, "it is the first")
    before = champion.read_backtest(tracker.table_file(current, "backtest"))
    if before.empty:
        return ChampionChoice(challenger, method, True, "the previous champion had no backtest")
    wins, reason = champion.verdict(cases[cases["method"] == method], before, lake_sites)
    if wins:
        return ChampionChoice(challenger, method, True, reason)
    return ChampionChoice(current, before["method"][0], False, reason)
