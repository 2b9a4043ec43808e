"""A grid's unserved energy and loss of load, by Monte Carlo on Dask."""

from gridlife_jobs.common.jobs import DECIDE, GRID_SETTINGS, Job

JOB = Job(
    __name__,
    DECIDE,
    uses=GRID_SETTINGS,
    after=("assets",),
    needs="gridlife_jobs.grid.dependencies:needs",
    check=".dependencies:check",
    inputs="gridlife_jobs.grid.dependencies:inputs",
)
