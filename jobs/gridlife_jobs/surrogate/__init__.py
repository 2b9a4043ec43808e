"""Regressions that stand in for the Monte Carlo, tracked in MLflow."""

from gridlife_jobs.common.jobs import DECIDE, Job

JOB = Job(
    "surrogate",
    __name__,
    DECIDE,
    after=("adequacy",),
    settings={"surrogate": "gridlife.surrogate.settings:SurrogateSettings"},
    tables=".tables:SURROGATE_TABLES",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:inputs",
    run=".job:step",
)
