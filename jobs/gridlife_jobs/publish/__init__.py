"""Copies of the lake's tables in the Spark session's catalog."""

from gridlife_jobs.common.jobs import SHARE, Job

JOB = Job(
    "publish",
    __name__,
    SHARE,
    after=("surrogate", "plan"),
    settings={"publish": ".settings:PublishSettings"},
    commands=".command:commands",
    inputs=".job:publish_inputs",
    recorded_inputs=".job:last_published",
    run=".job:step",
)
