"""Synthetic outage logs whose truth is known, for the demo, the tests and the benchmarks."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR

_GROUPS = {"rural": 1.5, "suburban": 1.0, "urban": 0.5}
_CALM_CAUSES = {"Equipment failure": 0.5, "Tree": 0.2, "Animal": 0.15, "Vehicle": 0.05, "Unknown": 0.1}


class SyntheticFleet(NamedTuple):
    """Frames with the columns of the `outages` and `components` tables.

    `components` also has `true_shape`, and the days `true_entry` and `true_exit`.
    """

    outages: pd.DataFrame
    components: pd.DataFrame


class _Drawn(NamedTuple):
    """Some outages: the component and the day of each, and whether they are a storm's."""

    which: Integers
    day: Floats
    is_storm: bool = False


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
    wander: float = 0.0,
    joining_share: float = 0.0,
    leaving_share: float = 0.0,
    first_day: dt.date = dt.date(2018, 1, 1),
    seed: int = 0,
) -> SyntheticFleet:
    """Draw a fleet in which each component is a power-law process with its own rate, under shared seasons and storms.

    Args:
        outages_per_year: the mean over the fleet and the years, before storms and repeats.
        ageing_share: this share of the components have `ageing_shape`, and the rest 1.
        season_amplitude: the rate is 1 + this × a cosine that peaks in mid-July.
        storms_per_year: a storm lasts a day, strikes a stretch of the fleet, and brings about a month's outages there.
        repeat_chance: an outage is followed by another within days with this chance, and so on.
        rate_spread: the coefficient of variation of the rates within a group.
        wander: the standard deviation of a rate's logarithm, which wanders and forgets with a half-life of a year.
        joining_share, leaving_share: these shares come and go on random days, which the register does not state.
    """
    random = np.random.default_rng(seed)
    days = years * DAYS_PER_YEAR
    group = random.integers(len(_GROUPS), size=components)
    rate = outages_per_year * np.array(list(_GROUPS.values()))[group]
    rate *= random.gamma(rate_spread**-2, rate_spread**2, components) if rate_spread else 1
    shape = np.where(random.random(components) < ageing_share, ageing_shape, 1.0)

    which = np.repeat(np.arange(components), random.poisson(rate * years * (1 + season_amplitude)))
    day = days * random.random(len(which)) ** (1 / shape[which])
    season = 1 + season_amplitude * np.cos(2 * np.pi * (day + first_day.timetuple().tm_yday - 197) / DAYS_PER_YEAR)
    kept = random.random(len(which)) * (1 + season_amplitude) < season
    which = which[kept]
    day = day[kept]
    if wander:
        which, day = _wandering(random, which, day, components, wander)
    parts = [_Drawn(which, day)]
    while len(parts[-1].which) and repeat_chance:
        latest = parts[-1]
        again = random.random(len(latest.which)) < repeat_chance
        parts.append(_Drawn(latest.which[again], latest.day[again] + random.exponential(3, again.sum())))
    for storm_day in random.uniform(0, days, random.poisson(storms_per_year * years)):
        first_struck = random.integers(components)
        struck_count = int(components * random.uniform(0.2, 0.8))
        struck = (first_struck + np.arange(struck_count)) % components
        hit = np.repeat(struck, random.poisson(rate[struck] / 12 * random.lognormal(0, 0.6)))
        parts.append(_Drawn(hit, storm_day + random.random(len(hit)), is_storm=True))
    which = np.concatenate([part.which for part in parts])
    day = np.concatenate([part.day for part in parts])
    in_storm = np.concatenate([np.full(len(part.which), part.is_storm) for part in parts])
    entry_day, exit_day = _entries_and_exits(components, days, joining_share, leaving_share, seed)
    is_present = (entry_day[which] <= day) & (day < exit_day[which])
    order = np.argsort(day)
    order = order[is_present[order]]
    which = which[order]
    day = day[order]
    in_storm = in_storm[order]
    digits = len(str(components))
    ids = [f"synthetic-{k:0{digits}}" for k in range(components)]
    served = random.integers(200, 3000, components)
    start = pd.Timestamp(first_day, tz="UTC") + pd.to_timedelta(np.floor(day * 86_400), unit="s")
    duration_s = np.ceil(60 * random.lognormal(np.where(in_storm, 5.5, 3.8), 1.3))
    calm_cause = random.choice(len(_CALM_CAUSES), len(day), p=list(_CALM_CAUSES.values()))
    cause = np.where(in_storm, len(_CALM_CAUSES), calm_cause)
    outages = {
        "component_id": pd.Categorical.from_codes(which, ids),
        "start_time": start,
        "end_time": start + pd.to_timedelta(duration_s, unit="s"),
        "cause": pd.Categorical.from_codes(cause, [*_CALM_CAUSES, "Storm"]),
        "customers_affected": np.ceil(served[which] * random.beta(0.6, 2, len(day))).astype(np.int64),
    }
    groups = np.array(list(_GROUPS))[group]
    register = {"component_id": ids, "group": groups, "customers_served": served, "true_shape": shape}
    if joining_share or leaving_share:
        register |= {"true_entry": entry_day, "true_exit": exit_day}
    return SyntheticFleet(pd.DataFrame(outages), pd.DataFrame(register))


def _entries_and_exits(
    components: int, days: float, joining_share: float, leaving_share: float, seed: int
) -> tuple[Floats, Floats]:
    """Draw the day on which each component joins the log, and that on which it leaves, from a stream of their own."""
    random = np.random.default_rng([seed, 1])
    ends = random.uniform(0, days, (2, components))
    joins, leaves = random.random((2, components)) < np.array([[joining_share], [leaving_share]])
    ends[:, joins & leaves] = np.sort(ends[:, joins & leaves], axis=0)
    entry_day, exit_day = ends
    return np.where(joins, entry_day, 0), np.where(leaves, exit_day, days)


def _wandering(
    random: np.random.Generator, which: Integers, day: Floats, components: int, wander: float
) -> tuple[Integers, Floats]:
    """Draw each month's outages afresh, at a level that is an autoregression with a mean of 1."""
    month_days = DAYS_PER_YEAR / 12
    month = (day // month_days).astype(np.int64)
    kept = 0.5 ** (1 / 12)
    logs = random.normal(0, wander, (month.max(initial=0) + 1, components))
    for k in range(1, len(logs)):
        logs[k] = kept * logs[k - 1] + np.sqrt(1 - kept**2) * logs[k]
    level = np.exp(logs - wander**2 / 2)[month, which]
    copies = np.floor(level + random.random(len(level))).astype(np.int64)
    return which.repeat(copies), (month.repeat(copies) + random.random(copies.sum())) * month_days
