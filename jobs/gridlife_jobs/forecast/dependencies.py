"""What the results of `forecast` depend on."""

import secrets

from gridlife_jobs.engines.mlflow_results import recorded_inputs
from gridlife_jobs.engines.mlflow_store import registry_name
from gridlife_jobs.fleet.dependencies import fits_inputs, fleet_inputs, weather_digest
from gridlife_jobs.lake.dependencies import Digests
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    digests = fleet_inputs(lake) | fits_inputs(lake, study) | {"mlflow": registry_name(study)}
    digests["weather"] = weather_digest(lake, study.forecast.sites or None)
    if study.forecast.method == "champion":
        # A random digest makes the job run. The alias may have moved, and asking MLflow costs as much as the job.
        digests["champion"] = secrets.token_hex(4)
    return digests


def recorded(study: Study, lake: Lake) -> Digests | None:
    return recorded_inputs("forecast", study, lake)
