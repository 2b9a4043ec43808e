"""This module shows what the uncertainty in the lives does to a plan's saving, and to each of its actions."""

from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import FIRST
from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.economics import Economics
from gridlife.plan.evaluation import regrets
from gridlife.plan.problem import KEEP, PART_REPLACED, REPLACE_PART, REPLACED

TRIALS = 128 * DRAWS
#: An action holds in a draw if it loses less than this share of its price there.
_SMALL_LOSS = 0.05
#: It holds overall if it does so in this share of the draws.
NEARLY_ALL = 0.9


class Saving(NamedTuple):
    """This is how the expected saving varies over the draws of the lives. The range is 90 %."""

    low_saving: float
    high_saving: float
    chance_of_paying: float


class Support(NamedTuple):
    """This says how well each of some actions stands up to the draws. It is NaN where the life is taken as known."""

    share_of_draws: Floats
    #: What knowing the life would save in this one choice, for one unit.
    value_of_knowing: Floats


def trials_of(groups: int, seed: int) -> Integers:
    """Return the draw of each group's lives in each trial. Groups are independent, and use every draw equally often."""
    in_order = np.tile(np.arange(TRIALS) % DRAWS, (groups, 1))
    return np.random.default_rng(seed).permuted(in_order, axis=1)


def saving_range(savings: Floats, seed: int, mean: float | None = None) -> Saving:
    """Return the range of a fleet's total saving.

    Args:
        savings: present values, by group and draw.
        seed: the seed of the trials.
        mean: the total's mean, if that is known better. The trials are then moved to it.
    """
    totals = np.take_along_axis(savings, trials_of(len(savings), seed), axis=1).sum(axis=0)
    if mean is not None:
        totals += mean - totals.mean()
    low, high = np.quantile(totals, (0.05, 0.95)).tolist()
    return Saving(low, high, chance_of_paying=float((totals > 0).mean()))


def support(economics: Economics, rows: Integers, years: Integers, actions: Integers) -> Support:
    """Judge actions on units that are in place today. `years` count from the plan's start."""
    found = Support(share_of_draws=np.full(len(rows), np.nan), value_of_knowing=np.full(len(rows), np.nan))
    is_uncertain = economics.fleet.lives.is_uncertain[rows]
    uncertain = _support_if_uncertain(economics, rows[is_uncertain], years[is_uncertain], actions[is_uncertain])
    found.share_of_draws[is_uncertain] = uncertain.share_of_draws
    found.value_of_knowing[is_uncertain] = uncertain.value_of_knowing
    return found


def _support_if_uncertain(economics: Economics, rows: Integers, years: Integers, actions: Integers) -> Support:
    """Judge actions on rows whose lives are all uncertain."""
    every_choice = np.arange(len(rows))
    regret = regrets(economics.unlimited, rows, years + economics.fleet.lead_years)
    expected_regrets = regret.expected[every_choice, actions]
    waits_for_caution = np.zeros(len(rows), np.bool_)
    if economics.waiting_years is not None:
        waits_for_caution = economics.waiting_years[rows, FIRST] > years

    # A budget may call for an action sooner than is best. That loss is no matter of uncertainty, so it is taken off.
    due_to_budget = np.where(waits_for_caution, 0, expected_regrets)
    losses = regret.if_known[every_choice, actions] - due_to_budget[:, None]
    # A budget may also put off what is due, whatever the life.
    is_put_off = (actions == KEEP) & (due_to_budget > 0)
    losses[is_put_off] = 0

    # A loss by keeping is set against the price of the part, if there is one.
    is_about_part = (actions == REPLACE_PART) | ((actions == KEEP) & economics.fleet.lives.has_part[rows])
    prices = economics.cash[rows, np.where(is_about_part, PART_REPLACED, REPLACED)]
    holds = losses <= _SMALL_LOSS * prices[:, None] + 1e-9
    return Support(
        share_of_draws=np.minimum((regret.weights * holds).sum(axis=1), 1),
        value_of_knowing=np.maximum((regret.weights * losses).sum(axis=1), 0),
    )
