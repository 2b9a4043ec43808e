"""Each converter's random failures, hour by hour, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, CONVERTER_SETTINGS, Job

JOB = Job(
    __name__,
    ASSESS,
    uses=("rates", "-rates.use_risk", *CONVERTER_SETTINGS),
    after=("outages", "calibrate"),
    needs=".dependencies:needs",
)
