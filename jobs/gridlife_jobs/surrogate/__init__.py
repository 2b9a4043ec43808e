"""Regressions that stand in for the Monte Carlo, tracked in MLflow."""

from gridlife_jobs.common.jobs import DECIDE, Job

JOB = Job(
    __name__, DECIDE, after=("adequacy",), settings="gridlife.surrogate.settings:SurrogateSettings", is_tracked=True
)
