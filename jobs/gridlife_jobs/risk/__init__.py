"""Each converter's failures of all kinds, from the physics and the outage log together, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(
    __name__,
    ASSESS,
    uses=(
        *("risk", "catalog", "seed", "outages.first_day", "outages.last_day", "plan.unknown_age_years"),
        *("rates.failures_per_year", "rates.from_outages", "rates.repair_h"),
    ),
    after=("lifetime", "rates"),
    needs=".dependencies:needs",
    runs_for=("converters",),
    settings="gridlife.risk.settings:RiskSettings",
    recorded_inputs=".dependencies:recorded",
    is_tracked=True,
)
