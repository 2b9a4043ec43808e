"""Synthetic outage logs whose truth is known, for the demo, the tests and the benchmarks."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.quantities import DAYS_PER_YEAR

_GROUPS = {"rural": 1.5, "suburban": 1.0, "urban": 0.5}
_CALM_CAUSES = {"Equipment failure": 0.5, "Tree": 0.2, "Animal": 0.15, "Vehicle": 0.05, "Unknown": 0.1}


class SyntheticFleet(NamedTuple):
    """Frames with the columns of the `outages` and `components` tables. `components` also has `true_shape`."""

    outages: pd.DataFrame
    components: pd.DataFrame


def synthetic_fleet(
    components: int = 855,
    years: float = 6,
    outages_per_year: float = 3.0,
    *,
    ageing_share: float = 0.0,
    ageing_shape: float = 2.5,
    season_amplitude: float = 0.0,
    storms_per_year: float = 0.0,
    repeat_chance: float = 0.0,
    rate_spread: float = 0.6,
    first_day: dt.date = dt.date(2018, 1, 1),
    seed: int = 0,
) -> SyntheticFleet:
    """Each component is a power-law process with its own rate, under shared seasons and storms.

    Args:
        outages_per_year: the mean over the fleet and the years, before storms and repeats.
        ageing_share: this share of the components have `ageing_shape`, and the rest 1.
        season_amplitude: the rate is 1 + this × a cosine that peaks in mid-July.
        storms_per_year: a storm lasts a day, strikes a stretch of the fleet, and brings about a month's outages there.
        repeat_chance: an outage is followed by another within days with this chance, and so on.
        rate_spread: the coefficient of variation of the rates within a group.
    """
    random, days = np.random.default_rng(seed), years * DAYS_PER_YEAR
    group = random.integers(len(_GROUPS), size=components)
    rate = outages_per_year * np.array(list(_GROUPS.values()))[group]
    rate *= random.gamma(rate_spread**-2, rate_spread**2, components) if rate_spread else 1
    shape = np.where(random.random(components) < ageing_share, ageing_shape, 1.0)

    which = np.repeat(np.arange(components), random.poisson(rate * years * (1 + season_amplitude)))
    day = days * random.random(len(which)) ** (1 / shape[which])
    season = 1 + season_amplitude * np.cos(2 * np.pi * (day + first_day.timetuple().tm_yday - 197) / DAYS_PER_YEAR)
    kept = random.random(len(which)) * (1 + season_amplitude) < season
    parts = [(which[kept], day[kept], False)]
    while len(parts[-1][0]) and repeat_chance:
        again = random.random(len(parts[-1][0])) < repeat_chance
        parts.append((parts[-1][0][again], parts[-1][1][again] + random.exponential(3, again.sum()), False))
    for storm_day in random.uniform(0, days, random.poisson(storms_per_year * years)):
        struck = (random.integers(components) + np.arange(int(components * random.uniform(0.2, 0.8)))) % components
        hit = np.repeat(struck, random.poisson(rate[struck] / 12 * random.lognormal(0, 0.6)))
        parts.append((hit, storm_day + random.random(len(hit)), True))

    which, day = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    in_storm = np.concatenate([np.full(len(part[0]), part[2]) for part in parts])
    order = np.argsort(day)[: (day < days).sum()]
    which, day, in_storm = which[order], day[order], in_storm[order]
    ids = [f"synthetic-{k:0{len(str(components))}}" for k in range(components)]
    served = random.integers(200, 3000, components)
    start = pd.Timestamp(first_day, tz="UTC") + pd.to_timedelta(np.floor(day * 86_400), unit="s")
    duration_s = np.ceil(60 * random.lognormal(np.where(in_storm, 5.5, 3.8), 1.3))
    cause = np.where(
        in_storm, len(_CALM_CAUSES), random.choice(len(_CALM_CAUSES), len(day), p=list(_CALM_CAUSES.values()))
    )
    outages = {
        "component_id": pd.Categorical.from_codes(which, ids),
        "start_time": start,
        "end_time": start + pd.to_timedelta(duration_s, unit="s"),
        "cause": pd.Categorical.from_codes(cause, [*_CALM_CAUSES, "Storm"]),
        "customers_affected": np.ceil(served[which] * random.beta(0.6, 2, len(day))).astype(np.int64),
    }
    groups = np.array(list(_GROUPS))[group]
    register = {"component_id": ids, "group": groups, "customers_served": served, "true_shape": shape}
    return SyntheticFleet(pd.DataFrame(outages), pd.DataFrame(register))
