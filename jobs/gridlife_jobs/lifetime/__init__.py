"""Each converter's wear-out life under its site's weather, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    "lifetime",
    __name__,
    ASSESS,
    after=("forecast",),
    runs_for=("converters",),
    settings={"lifetime": ".settings:LifetimeSettings"},
    tables=".tables:LIFETIME_RESULTS",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:inputs",
    run=".job:step",
)
