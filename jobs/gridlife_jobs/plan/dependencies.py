"""What the results of `plan` depend on."""

import datetime as dt

import pandas as pd

from gridlife_jobs.adequacy.dependencies import grid_inputs
from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.ingest.tables import COMPONENTS
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.dependencies import lives_inputs
from gridlife_jobs.lifetime.wear_out import first_year_after
from gridlife_jobs.plan.feeders import read_health
from gridlife_jobs.rates.dependencies import inputs as rates_inputs
from gridlife_jobs.risk.learned import risk_inputs
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    digests = (grid_inputs if study.plan.use_grid else rates_inputs)(study, lake, study.plan)
    digests |= lives_inputs(study, lake) | risk_inputs(study, lake) | {"rates": current_run_id(lake, study, "rates")}
    if len(health := read_health(lake, study)):
        digests["outages"] = digest_of(int(pd.util.hash_pandas_object(health).sum()))
    if lake.files(COMPONENTS):
        digests["components"] = str(lake.last_change(COMPONENTS))
        # A day more of silence hardly moves a life, so the plan stands until the year turns.
        digests["date"] = digest_of([study.outages.last_day, first_year_after(study.lifetime.as_of or dt.date.today())])
    return digests
