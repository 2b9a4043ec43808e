"""Which converters to replace, and when, within a budget."""

from gridlife_jobs.common.jobs import DECIDE, Job

JOB = Job(
    "plan",
    __name__,
    DECIDE,
    after=("rates", "adequacy"),
    settings={"plan": "gridlife.plan.settings:PlanSettings"},
    tables=".tables:PLAN_TABLES",
    commands=".command:commands",
    chapter=".section:CHAPTER",
    inputs=".dependencies:inputs",
    run=".job:step",
)
