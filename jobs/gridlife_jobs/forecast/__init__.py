"""Each site's years ahead and the life that they will use, on Dask and tracked in MLflow."""

from gridlife_jobs.common.jobs import ASSESS, CONVERTER_SETTINGS, Job

JOB = Job(
    __name__,
    ASSESS,
    uses=("forecast", *CONVERTER_SETTINGS, "lifetime", "-lifetime.as_of", "-lifetime.future", "-lifetime.detailed"),
    after=("calibrate",),
    recorded_inputs=".dependencies:recorded",
    is_tracked=True,
)
