"""What the doubt in the lives, and luck, do to a plan."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.following import events_by_draw, in_blocks, regrets
from gridlife.plan.problem import EVENTS, FAILED, KEEP

_TRIALS = 128 * DRAWS
#: In each year, the payments of most variance are drawn one by one. The sum of the rest is taken as normal.
_DRAWN_PAYMENTS = 200
#: An action holds in a draw if it loses less than this share of its price there; and holds if it does so this often.
_SMALL_LOSS, NEARLY_ALL = 0.05, 0.9


class Saving(NamedTuple):
    """Of the expected saving, over the draws of the lives."""

    low_saving: float
    high_saving: float
    chance_of_paying: float


def trials_of(groups: int, seed: int) -> Integers:
    """By group and trial, the draw of its lives. Groups are independent."""
    return np.random.default_rng(seed).permuted(np.tile(np.arange(_TRIALS) % DRAWS, (groups, 1)), axis=1)


def saving_range(savings: Floats, seed: int, mean: float | None = None) -> Saving:
    """90 %, from savings by group and draw. They are moved to `mean`, if that is known better."""
    totals = np.take_along_axis(savings, trials_of(len(savings), seed), axis=1).sum(axis=0)
    totals += 0 if mean is None else mean - totals.mean()
    low, high = np.quantile(totals, (0.05, 0.95)).tolist()
    return Saving(low, high, float((totals > 0).mean()))


class ByDraw(NamedTuple):
    #: By pool of spares, year and draw.
    failures: Floats
    #: By year: that its spending passes its budget. NaN where there is none.
    overrun_chances: Floats


def by_draw(economics: Economics, plan: Strategy, pools: Integers, seed: int) -> ByDraw:
    """`pools` is by row, and by whole or part. Given the draw, each unit fails on its own."""
    problem, rules, fleet, years = economics.problem, plan.rules, economics.fleet, economics.settings.years
    prices, groups = problem.prices[rules.rows], fleet.group_of[rules.rows]
    roughness = (rules.units[:, None] * prices**2)[:, :, None] * _variances(plan.followed.events[:, :EVENTS])
    by_size = np.argsort(-roughness.reshape(-1, years), axis=0, kind="stable")[:_DRAWN_PAYMENTS]
    is_drawn = np.zeros(roughness.shape, np.bool_)
    np.put_along_axis(is_drawn.reshape(-1, years), by_size, True, axis=0)
    is_drawn &= roughness > 0

    failures = np.zeros((pools.max(initial=-1) + 1, years, DRAWS))
    means, variances = np.zeros((2, len(fleet.groups), years, DRAWS))
    drawn = [np.zeros((0, DRAWS))]
    for block, events in in_blocks(lambda block: (block, events_by_draw(problem, rules.take(block))), len(prices)):
        events, units = events[:, :EVENTS, fleet.lead_years :], rules.units[block, None]
        np.add.at(failures, pools[rules.rows[block]], units[..., None, None] * events[:, FAILED:])
        drawn.append(events[is_drawn[block]])
        events[is_drawn[block]] = 0
        np.add.at(means, groups[block], np.einsum("re,reyd->ryd", units * prices[block], events))
        np.add.at(variances, groups[block], np.einsum("re,reyd->ryd", units * prices[block] ** 2, _variances(events)))

    trials, random = trials_of(len(fleet.groups), seed), np.random.default_rng([seed, 1])
    mean, variance = (
        sum((own[:, draws] for own, draws in zip(moment, trials, strict=True)), np.zeros((years, _TRIALS)))
        for moment in (means, variances)
    )
    if economics.settings.failures_from_budget:
        mean += (fleet["repair"] @ economics.random_failures)[:, None]
        variance += (fleet["repair"] ** 2 @ economics.random_failures)[:, None]
    spending = mean + np.sqrt(variance) * random.standard_normal(mean.shape)
    for (rule, event, year), counts in zip(np.argwhere(is_drawn), np.concatenate(drawn), strict=True):
        sure, chances = np.divmod(counts[trials[groups[rule]]], 1)
        spending[year] += prices[rule, event] * (rules.units[rule] * sure + random.binomial(rules.units[rule], chances))
    overruns = (spending > economics.budgets[:, None] * (1 + 1e-6)).mean(axis=1)
    return ByDraw(failures, np.where(np.isfinite(economics.budgets), overruns, np.nan))


def _variances(counts: Floats) -> Floats:
    """Of one unit's count of an event in a year, which is nearly always 0 or 1."""
    chances = counts - np.floor(counts)
    return np.asarray(chances * (1 - chances))


class Support(NamedTuple):
    """For some actions. NaN where the life is taken as known."""

    share_of_draws: Floats
    #: What knowing the life would save in this one choice, for one unit.
    value_of_knowing: Floats


def support(economics: Economics, rows: Integers, years: Integers, actions: Integers) -> Support:
    """Of actions on units that are in place today, in years from the plan's start.

    A budget may call for an action sooner than is best. That loss is no matter of doubt, so it is taken off.
    """
    shares, values = np.full((2, len(rows)), np.nan)
    known = ~economics.fleet.lives.is_uncertain[rows]
    rows, years, actions, every = rows[~known], years[~known], actions[~known], np.arange((~known).sum())
    found = regrets(economics.unlimited, rows, years + economics.fleet.lead_years)
    expected = found.expected[every, actions]
    losses = found.if_known[every, actions] - expected[:, None]
    # The budget decides what must wait, though it is due.
    losses[(actions == KEEP) & (expected > 0)] = 0
    prices = economics.cash[rows, np.where(actions == KEEP, economics.fleet.lives.has_part[rows], actions - 1)]
    shares[~known] = np.minimum((found.weights * (losses <= _SMALL_LOSS * prices[:, None] + 1e-9)).sum(axis=1), 1)
    values[~known] = np.maximum((found.weights * losses).sum(axis=1), 0)
    return Support(shares, values)
