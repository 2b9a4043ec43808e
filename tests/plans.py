"""Synthetic fleets with Weibull lives, and a simulation of a plan that shares no code with it."""

import numpy as np
import pandas as pd

from gridlife.lifedata.curves import AGES_YEARS
from gridlife.plan.economics import Economics, Fleet
from gridlife.plan.settings import PlanSettings


def economics_of(rows, **settings):
    """`rows` has `scale`, `shape`, `age_years`, `planned` and `failed`, and may have any other column of a fleet."""
    defaults = {"units": 1, "design": "d", "mean_mw": 0.0, "random_per_year": 0.0, "repair_h": 0.0, "repair": 0.0}
    rows = pd.DataFrame(defaults | dict(rows), index=np.arange(np.size(rows["scale"])))
    hazards = (AGES_YEARS / rows[["scale"]].to_numpy()) ** rows[["shape"]].to_numpy()
    chosen = PlanSettings(**settings)
    return Economics(Fleet(rows, hazards), chosen, np.zeros((len(rows), chosen.years)))


def random_rows(count, seed, most_units=1):
    random = np.random.default_rng(seed)
    planned = random.choice([20.0, 35, 50, 90], count) + random.integers(0, 5, count)
    return {
        "scale": random.uniform(4, 16, count),
        "shape": random.uniform(2, 5, count),
        "age_years": random.uniform(-1, 14, count),
        "planned": planned,
        "failed": planned * random.uniform(2, 7, count),
        "units": random.integers(1, most_units + 1, count),
    }


def simulated(scale, shape, age_years, replaces, trials, random):
    """For one converter, by trial: its failures in each year, and its age at the end."""
    failures, born = np.zeros((trials, len(replaces))), np.full(trials, -age_years)
    dies = born + scale * ((max(age_years, 0) / scale) ** shape + random.exponential(size=trials)) ** (1 / shape)
    for year, replaced in enumerate(replaces):
        if replaced:
            born[:], dies = year, year + scale * random.weibull(shape, trials)
        while (failed := dies < year + 1).any():
            failures[failed, year] += 1
            born[failed] = dies[failed]
            dies[failed] += scale * random.weibull(shape, failed.sum())
    return failures, len(replaces) - born
