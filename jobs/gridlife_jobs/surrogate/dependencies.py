"""What the results of `surrogate` depend on."""

from gridlife_jobs.engines.mlflow_results import recorded_inputs
from gridlife_jobs.engines.mlflow_store import registry_name
from gridlife_jobs.grid.dependencies import inputs as grid_year_inputs
from gridlife_jobs.lake.dependencies import Digests
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    return grid_year_inputs(study, lake) | {"mlflow": registry_name(study)}


def recorded(study: Study, lake: Lake) -> Digests | None:
    return recorded_inputs("surrogate", study, lake)
