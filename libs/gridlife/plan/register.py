"""A register's components that are still in service, with their ages and their groups' lives."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.lifedata.curves import AGES_YEARS
from gridlife.lifedata.draws import DRAWS, weibull_draws
from gridlife.lifedata.fitting import fit_weibull
from gridlife.lifedata.samples import NoFitError
from gridlife.lifedata.weibull import HAZARD_AT_B10
from gridlife.outages.lives import lives_in, samples_by_group
from gridlife.plan.settings import WeibullLife


class GroupLife(NamedTuple):
    """As `Lives.of` takes it."""

    hazards: Floats
    life_factors: Floats
    shape_factors: Floats
    #: That it was fitted to; None if it was given.
    failures: int | None

    @classmethod
    def of(
        cls, shape: float, scale_years: float, shapes: Floats, scales_years: Floats, failures: int | None
    ) -> "GroupLife":
        b10_ratios = scales_years / scale_years * HAZARD_AT_B10 ** (1 / shapes - 1 / shape)
        hazards = np.exp(np.minimum(shape * np.log(AGES_YEARS / scale_years), 600))
        return cls(hazards, b10_ratios, shapes / shape, failures)


def group_lives(register: pd.DataFrame, as_of: dt.date, given: Mapping[str, WeibullLife]) -> dict[str, GroupLife]:
    """Of the groups that have one. A fit is the same as that of `outages`."""
    lives = {}
    for group, sample in samples_by_group(lives_in(register, as_of)):
        try:
            fit = fit_weibull(*sample)
        except NoFitError:
            continue
        lives[group] = GroupLife.of(fit.shape, fit.scale, *weibull_draws(fit, *sample), fit.failures)
    for group, life in given.items():
        known = np.full(DRAWS, life.shape), np.full(DRAWS, life.scale_years)
        lives[group] = GroupLife.of(life.shape, life.scale_years, *known, None)
    return lives


def in_service(register: pd.DataFrame, as_of: dt.date, first_year: int) -> pd.DataFrame:
    """Those that have neither failed nor been retired, with `group`, `age_years` at the plan's start, and `last_year`.

    `observed_to` is a retirement, unless it is the day on which the whole group's record ends.
    """
    lives, start = lives_in(register, as_of), pd.Timestamp(first_year, 1, 1)
    rows = register.assign(group=lives["group"])[~lives["failed"] & register["failed_on"].isna()]
    seen_to = pd.to_datetime(rows["observed_to"])
    retired_on = seen_to.where(seen_to < seen_to.fillna(pd.Timestamp.max).groupby(rows["group"]).transform("max"))
    last_seen = seen_to.fillna(pd.Timestamp(as_of)).clip(upper=pd.Timestamp(as_of))
    by_age = rows["age_years"] + (start - last_seen).dt.days / DAYS_PER_YEAR
    by_date = (start - pd.to_datetime(rows["commissioned"])).dt.days / DAYS_PER_YEAR
    rows = rows.assign(age_years=by_age.fillna(by_date), last_year=(retired_on - pd.Timedelta(days=183)).dt.year)
    return rows[~(retired_on <= start)]
