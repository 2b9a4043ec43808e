"""A grid's unserved energy and loss of load, by Monte Carlo on Dask."""

from gridlife_jobs.common.jobs import DECIDE, Job

JOB = Job(
    "adequacy",
    __name__,
    DECIDE,
    after=("outages", "lifetime"),
    settings={"adequacy": ".settings:AdequacySettings"},
    tables=".tables:ADEQUACY_TABLES",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    check=".dependencies:check",
    inputs=".dependencies:inputs",
    run=".job:step",
)
