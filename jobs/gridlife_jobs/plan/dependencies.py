"""What the results of `plan` depend on."""

from gridlife_jobs.adequacy.dependencies import grid_inputs
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.dependencies import lives_inputs
from gridlife_jobs.rates.dependencies import inputs as rates_inputs
from gridlife_jobs.risk.learned import risk_inputs
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    digests = (grid_inputs if study.plan.use_grid else rates_inputs)(study, lake, study.plan)
    return (
        digests | lives_inputs(study, lake) | risk_inputs(study, lake) | {"rates": current_run_id(lake, study, "rates")}
    )
