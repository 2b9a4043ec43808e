"""What the doubt in the lives does to a plan."""

from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import FIRST
from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.economics import Economics
from gridlife.plan.following import regrets
from gridlife.plan.problem import KEEP

TRIALS = 128 * DRAWS
#: An action holds in a draw if it loses less than this share of its price there; and holds if it does so this often.
_SMALL_LOSS, NEARLY_ALL = 0.05, 0.9


class Saving(NamedTuple):
    """Of the expected saving, over the draws of the lives."""

    low_saving: float
    high_saving: float
    chance_of_paying: float


def trials_of(groups: int, seed: int) -> Integers:
    """By group and trial, the draw of its lives. Groups are independent."""
    return np.random.default_rng(seed).permuted(np.tile(np.arange(TRIALS) % DRAWS, (groups, 1)), axis=1)


def saving_range(savings: Floats, seed: int, mean: float | None = None) -> Saving:
    """90 %, from savings by group and draw. They are moved to `mean`, if that is known better."""
    totals = np.take_along_axis(savings, trials_of(len(savings), seed), axis=1).sum(axis=0)
    totals += 0 if mean is None else mean - totals.mean()
    low, high = np.quantile(totals, (0.05, 0.95)).tolist()
    return Saving(low, high, float((totals > 0).mean()))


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
    waits_for_doubt = economics.waiting_years is not None and economics.waiting_years[rows, FIRST] > years
    losses = found.if_known[every, actions] - np.where(waits_for_doubt, 0, expected)[:, None]
    # Otherwise the budget decides what must wait, though it is due.
    losses[(actions == KEEP) & (expected > 0) & np.logical_not(waits_for_doubt)] = 0
    prices = economics.cash[rows, np.where(actions == KEEP, economics.fleet.lives.has_part[rows], actions - 1)]
    shares[~known] = np.minimum((found.weights * (losses <= _SMALL_LOSS * prices[:, None] + 1e-9)).sum(axis=1), 1)
    values[~known] = np.maximum((found.weights * losses).sum(axis=1), 0)
    return Support(shares, values)
