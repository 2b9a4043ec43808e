"""Copies of the lake's tables in the Spark session's catalog."""

from gridlife_jobs.common.jobs import SHARE, Job

JOB = Job(
    __name__,
    SHARE,
    uses=("publish",),
    after_all=True,
    inputs=".job:publish_inputs",
    recorded_inputs=".job:last_published",
    tables=None,
    chapter=None,
)
