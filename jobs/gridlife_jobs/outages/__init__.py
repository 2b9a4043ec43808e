"""The health of each component and the fleet's indices, from the outage log, on Spark."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    "outages",
    __name__,
    ASSESS,
    after=("ingest",),
    runs_for=("outages",),
    settings={"outages": "gridlife.outages.settings:OutageSettings"},
    tables=".tables:OUTAGE_RESULTS",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:inputs",
    run=".job:step",
)
