"""What the results of `surrogate` depend on."""

from gridlife_jobs.adequacy.dependencies import grid_inputs
from gridlife_jobs.engines.tracking import store_name
from gridlife_jobs.lake.dependencies import Digests
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    return grid_inputs(study, lake, study.surrogate, study.plan.failed_outage_h, store_name(study))
