"""Each converter's random failures, hour by hour, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    "rates",
    __name__,
    ASSESS,
    after=("outages",),
    settings={"rates": ".settings:RatesSettings"},
    tables=".tables:RATE_TABLES",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:rates_inputs",
    run=".job:step",
)
