"""Thermal fits in MLflow: a run for each calibration, whose one model holds every converter."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gridlife_jobs.calibrate import figures
from gridlife_jobs.calibrate.predictor import Predictor
from gridlife_jobs.calibrate.task import Calibration
from gridlife_jobs.engines.mlflow_store import model_name
from gridlife_jobs.engines.tracking import Tracker, Trial, Version
from gridlife_jobs.presentation import plots
from gridlife_jobs.stored_model import StoredModel, write_model
from gridlife_jobs.study import Study

_DESCRIPTION = (
    "Predicts each converter's temperature, temp_converter_c, from rows of converter_id, time, power_kw and "
    "temp_air_c. Times may have a zone, and are otherwise taken as UTC."
)


def log_fits(tracker: Tracker, study: Study, rows: pd.DataFrame, fits: Mapping[str, Calibration]) -> Version:
    """Log the fits as one model. `rows` are those of `thermal_fits`."""
    good = rows[rows["error"].isna()]
    metrics = {
        "converters": len(good),
        "wins": good["wins"].sum(),
        "median_rmse_k": good["rmse_k"].median(),
        "median_design_rmse_k": good["design_rmse_k"].median(),
        "running_hot": (good["hotter_than_past"] | good["hotter_than_like"]).sum(),
    }
    facts = {"fits": {name: fit.fitted.model_dump(mode="json") for name, fit in fits.items()}}
    times = pd.date_range("2020-06-01 10:00", periods=3, freq="h").map(pd.Timestamp.isoformat)
    example = pd.DataFrame({"converter_id": next(iter(fits)), "time": times, "power_kw": 1.0, "temp_air_c": 20.0})
    with tempfile.TemporaryDirectory() as folder, plots.style():
        file = write_model(Path(folder) / "thermal.zip", "thermal", facts, {})
        trial = Trial(
            name="lags",
            parameters=study.calibrate.model_dump(),
            metrics=metrics,
            figures={"errors": figures.errors(good)},
            tables={"fits": rows.drop(columns=["overrides", "model"])},
            registered_as=model_name(study, "thermal", study.name),
            model_file=file,
            example_input=example,
            example_output=Predictor(StoredModel(file)).predict(example),
            description=_DESCRIPTION,
            time_columns=["time"],
        )
        return tracker.log(trial)
