"""Make synthetic years of weather, for the demo."""

import numpy as np
import pandas as pd

from gridlife.core.quantities import GHI, TEMPERATURE, WIND
from gridlife.forecast.days import days_in, new_year
from gridlife.forecast.joining import join_days

_SPELL_DAYS = 5
_MOST_SHIFT_DAYS = 12


def synthetic_years(typical: pd.DataFrame, first_year: int, years: int, seed: int = 0) -> pd.DataFrame:
    """Draw spells of an hourly typical year from near their own season. Each year is a little sunnier or duller."""
    random = np.random.default_rng(seed)
    days = []
    for year in range(first_year, first_year + years):
        shifts = random.integers(-_MOST_SHIFT_DAYS, _MOST_SHIFT_DAYS + 1, 366 // _SPELL_DAYS + 1)
        days.append((np.arange(days_in(year)) + shifts.repeat(_SPELL_DAYS)[: days_in(year)]) % 365)
    drawn = np.concatenate(days)
    values = typical[[WIND, TEMPERATURE, GHI]].to_numpy().T.reshape(3, 365, 24)[:, drawn]
    join_days(values, drawn, WIND)
    values[2] *= random.normal(1, 0.01, years).repeat(list(map(len, days)))[:, None]
    start = typical["time"].iloc[0] + pd.Timedelta(days=new_year(first_year) - new_year(typical["time"].iloc[24].year))
    columns = dict(zip((WIND, TEMPERATURE, GHI), values.reshape(3, -1).round(1), strict=True))
    return pd.DataFrame({"time": pd.date_range(start, periods=24 * len(drawn), freq="h"), **columns})
