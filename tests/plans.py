"""Synthetic fleets with Weibull lives, and a simulation in continuous time that shares no code with the plan."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gridlife.assets.lives import Lives
from gridlife.lifedata.curves import AGES_YEARS
from gridlife.lifedata.draws import QUANTILES
from gridlife.plan.deciding import decide
from gridlife.plan.dynamic_programming import workspace_for
from gridlife.plan.economics import Economics
from gridlife.plan.fleet import Fleet, with_all_columns, with_last_years
from gridlife.plan.settings import PlanSettings

FIRST_YEAR = 2030


def life_factors(rows):
    """`doubt` is the spread of the logarithm of a life."""
    return np.exp(np.outer(np.broadcast_to(rows.get("doubt", 0), np.size(rows["scale"])), ndtri(QUANTILES)))


def economics_of(rows, years=20, lead_years=0, **settings):
    """`rows` has `scale` and `shape`, and may have `part_scale`, `part_shape`, `doubt` and a fleet's columns."""
    factors = life_factors(rows)
    rows = pd.DataFrame(dict(rows), index=[f"a{k}" for k in range(len(factors))])
    hazards, shares = (AGES_YEARS / rows[["scale"]].to_numpy()) ** rows[["shape"]].to_numpy(), None
    if "part_scale" in rows:
        of_part = (AGES_YEARS / rows[["part_scale"]].to_numpy()) ** rows[["part_shape"]].to_numpy()
        hazards, shares, rows["part"] = hazards + of_part, of_part / (hazards + of_part), "capacitors"
    chosen = PlanSettings(**settings).model_copy(update={"years": years})
    repairs = np.asarray(rows.get("repairs_per_year", 0.0))
    rows = with_last_years(with_all_columns(rows), chosen)
    lives = Lives.of(hazards, rows["age_years"].to_numpy() - lead_years, factors, None, shares, repairs)
    return Economics(Fleet(rows, lives, FIRST_YEAR, lead_years), chosen, np.zeros((len(rows), years)))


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


def with_parts(rows, seed):
    random, count = np.random.default_rng(seed), len(rows["scale"])
    return rows | {
        "scale": 2 * rows["scale"],
        "part_scale": rows["scale"],
        "part_shape": random.uniform(3, 6, count),
        "part_planned": 0.2 * rows["planned"],
        "part_failed": np.where(np.arange(count) % 2, rows["planned"], np.nan),
    }


def by_age(age_years):
    return lambda year, born, part_born: year - born >= age_years - 0.5


def of_rule(problem, rules, rule):
    """A rule's action for each trial, looked up by the nearest start of a year to each piece's birth."""
    row = rules.rows[rule]
    work = workspace_for(problem, row)
    decide(problem, rules, rule, work)

    def births(born):
        return np.where(born == -problem.lives.ages_years[row], 0, np.round(born) + 1).astype(int)

    return lambda year, born, part_born: work.actions[
        year, births(part_born) * problem.lives.has_part[row], births(born)
    ]


def simulated(row, act, years, factors, random):
    """By trial and year: replacements, replaced parts, failures and failed parts. `factors` has each trial's life."""
    trials, age_years, every = len(factors), row["age_years"], np.arange(len(factors))
    lives = [(row["scale"], row["shape"]), (row.get("part_scale", np.inf), row.get("part_shape", 1))]
    events, born, dies = np.zeros((4, trials, years)), np.full((2, trials), -float(age_years)), np.zeros((2, trials))

    def fit(pieces, chosen, time, age=0.0):
        for piece in pieces:
            scale, shape = lives[piece][0] * factors[chosen], lives[piece][1]
            born[piece, chosen] = time
            dies[piece, chosen] = time + scale * ((age / scale) ** shape + random.exponential(size=len(scale))) ** (
                1 / shape
            )

    fit((0, 1), every, -age_years, max(age_years, 0))
    for year in range(years):
        actions = np.broadcast_to(act(year, *born), trials)
        for action, pieces in ((1, (0, 1)), (2, (1,))):
            events[action - 1, actions == action, year] = 1
            fit(pieces, actions == action, year)
        while ((times := dies.min(axis=0)) < year + 1).any():
            alone = (dies[1] < dies[0]) & np.isfinite(row.get("part_failed", np.nan))
            for event, pieces, chosen in (
                (2, (0, 1), ~alone & (times < year + 1)),
                (3, (1,), alone & (times < year + 1)),
            ):
                events[event, chosen, year] += 1
                fit(pieces, chosen, times[chosen])
    return events


def row_of(rows, k):
    return {name: np.broadcast_to(values, np.size(rows["scale"]))[k] for name, values in rows.items()}


def payments(row, events):
    """By event, trial and year."""
    prices = [row["planned"], row.get("part_planned", 0), row["failed"], row.get("part_failed", 0)]
    return np.nan_to_num(prices)[:, None, None] * events


def present_costs(paid, discount_rate=0.05):
    years = np.arange(paid.shape[2])
    return paid[:2].sum(axis=0) @ (1 + discount_rate) ** -years.astype(float) + paid[2:].sum(axis=0) @ (
        1 + discount_rate
    ) ** -(years + 0.5)


def simulated_fleet(rows, problem, rules, trials, seed):
    """Its payments. Each trial draws one life for each group, and each unit fails on its own."""
    random, years, factors = np.random.default_rng(seed), len(problem.budgets), life_factors(rows)
    groups = np.broadcast_to(rows.get("group", ""), len(factors))
    draws = {group: random.permutation(trials) % factors.shape[1] for group in sorted(set(groups))}
    paid = np.zeros((4, trials, years))
    for rule, (k, units) in enumerate(zip(rules.rows, rules.units, strict=True)):
        for _ in range(units):
            row = row_of(rows, k)
            paid += payments(
                row, simulated(row, of_rule(problem, rules, rule), years, factors[k, draws[groups[k]]], random)
            )
    return paid
