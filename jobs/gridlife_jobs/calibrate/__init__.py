"""Each converter's thermal values from its own measured temperature, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    __name__,
    ASSESS,
    uses=("calibrate", "catalog"),
    after=("ingest",),
    recorded_inputs=".dependencies:recorded",
    is_tracked=True,
)
