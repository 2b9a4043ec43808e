"""This module finds a register's components that are still in service, with their ages and their groups' lives."""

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
from gridlife.outages.lives import lives_in, samples_by_group
from gridlife.plan.settings import WeibullLife
from gridlife.stats.weibull import HAZARD_AT_B10
from gridlife.stats.weibull_solvers import NoFitError


class GroupLife(NamedTuple):
    """This is one group's life, in the form that `Lives.of` takes."""

    hazards: Floats
    life_factors: Floats
    shape_factors: Floats
    #: The failures that it was fitted to, or None if it was given.
    failures: int | None

    @classmethod
    def of(
        cls, shape: float, scale_years: float, shapes: Floats, scales_years: Floats, failures: int | None
    ) -> "GroupLife":
        """Tabulate a Weibull life, and give each draw of its shape and scale as factors on its B10 life and shape."""
        b10_ratios = scales_years / scale_years * HAZARD_AT_B10 ** (1 / shapes - 1 / shape)
        hazards = np.exp(np.minimum(shape * np.log(AGES_YEARS / scale_years), 600))
        return cls(hazards, life_factors=b10_ratios, shape_factors=shapes / shape, failures=failures)


def group_lives(register: pd.DataFrame, as_of: dt.date, given: Mapping[str, WeibullLife]) -> dict[str, GroupLife]:
    """Return the life of each group that has one. A given life wins, and a fit is the same as that of `outages`."""
    lives = {}
    for group, (ages_years, failed, entries_years) in samples_by_group(lives_in(register, as_of)):
        try:
            fit = fit_weibull(ages_years, failed, entries_years)
        except NoFitError:
            continue
        shapes, scales_years = weibull_draws(fit, ages_years, failed, entries_years)
        lives[group] = GroupLife.of(fit.shape, fit.scale, shapes, scales_years, fit.failures)
    for group, life in given.items():
        shapes = np.full(DRAWS, life.shape)
        scales_years = np.full(DRAWS, life.scale_years)
        lives[group] = GroupLife.of(life.shape, life.scale_years, shapes, scales_years, failures=None)
    return lives


def in_service(register: pd.DataFrame, as_of: dt.date, first_year: int) -> pd.DataFrame:
    """Return the components that have neither failed nor been retired by the plan's start.

    They gain `group`, `age_years` at that start, and `last_year` in service. `observed_to` is a retirement, unless it
    is the day on which the whole group's record ends.
    """
    lives = lives_in(register, as_of)
    plan_start = pd.Timestamp(first_year, 1, 1)
    has_not_failed = ~lives["failed"] & register["failed_on"].isna()
    rows = register.assign(group=lives["group"])[has_not_failed]

    observed_to = pd.to_datetime(rows["observed_to"])
    end_of_group_record = observed_to.fillna(pd.Timestamp.max).groupby(rows["group"]).transform("max")
    retired_on = observed_to.where(observed_to < end_of_group_record)
    # The last year is the last one of which it serves at least half.
    last_year = (retired_on - pd.Timedelta(days=183)).dt.year

    last_seen = observed_to.fillna(pd.Timestamp(as_of)).clip(upper=pd.Timestamp(as_of))
    by_stated_age = rows["age_years"] + (plan_start - last_seen).dt.days / DAYS_PER_YEAR
    by_date = (plan_start - pd.to_datetime(rows["commissioned"])).dt.days / DAYS_PER_YEAR
    rows = rows.assign(age_years=by_stated_age.fillna(by_date), last_year=last_year)
    is_retired = retired_on <= plan_start
    return rows[~is_retired]
