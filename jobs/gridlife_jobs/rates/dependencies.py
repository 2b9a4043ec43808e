"""What the results of `rates` depend on."""

from gridlife_jobs.fleet.dependencies import fits_inputs, fleet_inputs
from gridlife_jobs.ingest.tables import OUTAGES
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    digests = fleet_inputs(lake) | fits_inputs(lake, study)
    if study.rates.from_outages:
        digests["outages"] = current_run_id(lake, study, "outages")
        digests["repairs"] = str(lake.last_change(OUTAGES))  # Repair times come from the log itself.
    return digests


def needs(study: Study, lake: Lake) -> list[str]:
    return ["outages"] if study.rates.from_outages else []
