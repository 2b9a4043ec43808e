"""One HTML page and its workbook, with a chapter for each job that has run."""

from gridlife_jobs.common.jobs import SHARE, Job

JOB = Job(
    "report",
    __name__,
    SHARE,
    after=("surrogate", "plan"),
    runs_for_results=True,
    settings={"report": ".settings:ReportSettings"},
    commands=".command:commands",
    inputs=".dependencies:inputs",
    recorded_inputs=".dependencies:recorded",
    run=".page:step",
)
