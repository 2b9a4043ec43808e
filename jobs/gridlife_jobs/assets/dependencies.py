"""What the results of `assets` depend on."""

from gridlife_jobs.ingest.tables import COMPONENTS, CONVERTERS, OUTAGES
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study, study_date


def inputs(study: Study, lake: Lake) -> Digests:
    runs = {job: current_run_id(lake, study, job) for job in ("lifetime", "rates", "risk", "outages")}
    digests = {job: run_id for job, run_id in runs.items() if run_id}
    digests |= {table.name: str(lake.last_change(table)) for table in (CONVERTERS, COMPONENTS)}
    if "lifetime" not in digests:  # or else the date is that of the lives
        digests["date"] = str(study_date(study))
    if "outages" in digests:  # the repair times come from the log itself
        digests["repairs"] = str(lake.last_change(OUTAGES))
    return digests


def needs(study: Study, lake: Lake) -> list[str]:
    """It takes whatever results the lake has, unless the study asks for a rate from the log."""
    return ["outages"] if study.rates.from_outages else []


def lacks_input(study: Study, lake: Lake) -> str | None:
    is_listed = any(file.rows for table in (CONVERTERS, COMPONENTS) for file in lake.files(table))
    return None if is_listed or current_run_id(lake, study, "outages") else "there are no assets"
