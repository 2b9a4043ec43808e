"""What the results of `lifetime` depend on."""

from gridlife_jobs.fleet.dependencies import fits_inputs, fleet_inputs
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study, study_date


def inputs(study: Study, lake: Lake) -> Digests:
    digests = fleet_inputs(lake) | fits_inputs(lake, study) | {"date": str(study_date(study))}
    if study.lifetime.future:
        digests["forecast"] = current_run_id(lake, study, "forecast")
    return digests
