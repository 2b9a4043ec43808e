"""The age that is assumed for a converter with no date."""

import numpy as np
import pandas as pd
from gridlife_jobs.lifetime.wear_out import _assumed_ages

from gridlife.plan.settings import PlanSettings

FLEET = pd.DataFrame({"site_id": list("aaaabcd"), "design": list("xxxxyyz")})
AGES = pd.Series([12, 14, -1, np.nan, 4, np.nan, np.nan])


def assumed(ages, **settings):
    return ages.fillna(_assumed_ages(ages, FLEET, PlanSettings(**settings), 0)[0])[ages.isna()].tolist()


def test_it_is_that_of_the_site_then_of_the_design_then_of_the_fleet():
    assert assumed(AGES) == [13, 4, 12]


def test_with_no_dates_it_is_mid_life_and_a_given_age_wins():
    assert set(assumed(AGES * np.nan)) == {10}
    assert assumed(AGES, unknown_age_years=0) == [0, 0, 0]
