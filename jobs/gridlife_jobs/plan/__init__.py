"""Which converters to replace, and when, within a budget."""

from gridlife_jobs.common.jobs import DECIDE, Job

JOB = Job(__name__, DECIDE, after=("rates", "adequacy"), settings="gridlife.plan.settings:PlanSettings")
