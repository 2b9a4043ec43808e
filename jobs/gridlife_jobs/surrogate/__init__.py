"""Regressions that stand in for the Monte Carlo, tracked in MLflow."""

from gridlife_jobs.common.jobs import DECIDE, GRID_SETTINGS, Job

JOB = Job(
    __name__,
    DECIDE,
    uses=("surrogate", *GRID_SETTINGS),
    after=("adequacy",),
    needs="gridlife_jobs.grid.dependencies:needs",
    settings="gridlife.surrogate.settings:SurrogateSettings",
    recorded_inputs=".dependencies:recorded",
    is_tracked=True,
)
