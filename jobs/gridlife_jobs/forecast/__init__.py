"""Each site's years ahead and the life that they will use, on Dask and tracked in MLflow."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    "forecast",
    __name__,
    ASSESS,
    after=("ingest",),
    settings={"forecast": ".settings:ForecastSettings"},
    tables=".tables:FORECAST_TABLES",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:inputs",
    run=".job:step",
)
