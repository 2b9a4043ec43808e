"""The age that is assumed for a converter with no date."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gridlife.risk.fleet import converter_ages

TODAY = dt.date(2030, 1, 1)
FLEET = pd.DataFrame({"site_id": list("aaaabcd"), "design": list("xxxxyyz")})
AGES = pd.Series([12, 14, -1, np.nan, 4, np.nan, np.nan])


def assumed(ages, unknown_age_years=None):
    rows = FLEET.assign(commissioned=pd.Timestamp(TODAY) - pd.to_timedelta(365.25 * ages, "D"))
    return converter_ages(rows, TODAY, unknown_age_years)[0][ages.isna()].tolist()


def test_it_is_that_of_the_site_then_of_the_design_then_of_the_fleet():
    assert assumed(AGES) == pytest.approx([13, 4, 12], abs=0.01)


def test_with_no_dates_it_is_mid_life_and_a_given_age_wins():
    assert set(assumed(AGES * np.nan)) == {10}
    assert assumed(AGES, unknown_age_years=0) == [0, 0, 0]
