"""Keeps a plan from spending on what may well not pay.

The best rules weigh the draws as if the model were true. It never quite is, and waiting brings more records. So a
converter's rule is followed only if it is likely to gain, and only if it pays under every reading of a doubtful log.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import Lives
from gridlife.assets.models import CONVERTER
from gridlife.core.arrays import Floats, Integers
from gridlife.plan.doubt import Saving, saving_range
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.following import actions_after_births, follow, in_blocks
from gridlife.plan.problem import Problem, Rules, only_forced
from gridlife.plan.settings import LONGEST_PLAN_YEARS

#: The advice hangs on the reading if knowing the right one would add this share to the best saving.
_WORTH_ASKING = 0.2
#: A rule is worth planning if it pays in this share of the draws, and gains this share of a unit's price.
_LEAST_CHANCE, _LEAST_GAIN = 0.6, 0.01
#: It starts at once only if its expected gains are this many times its expected losses. Otherwise it waits so long.
_GAINS_PER_LOSS, _WAITING_YEARS = 4.0, 3


class Cautious(NamedTuple):
    #: With the actions ruled out that may well lose money.
    economics: Economics
    #: The most that knowing the right reading could save. It is zero if the advice does not hang on that.
    value_of_knowing: float


def with_caution(economics: Economics) -> Cautious:
    fleet = economics.fleet
    if not (fleet.lives.is_uncertain & (fleet.rows["kind"] == CONVERTER)).any():
        return Cautious(economics, 0.0)
    economics = economics.waiting(_years_until_clear(economics))
    if not fleet.other_readings:
        return Cautious(economics, 0.0)
    problem, waiting_years = _over_the_longest_plan(economics), np.array(economics.waiting_years)
    best_savings = [_total_saving(economics, fleet.lives)]
    for lives in fleet.other_readings:
        other = replace(economics, fleet=replace(fleet, lives=lives))
        other = other.waiting(_years_until_clear(other))
        best_savings.append(_total_saving(other, lives))
        # A row whose rule loses under this reading waits until this reading would act too.
        loses = _savings(problem, lives).mean(axis=1) < -1e-6 * fleet["planned"]
        waiting_years = np.maximum(waiting_years, loses[:, None] * _years_to_first_actions(other.unbudgeted))
    economics = economics.waiting(waiting_years)
    savings = [_total_saving(economics, lives) for lives in (fleet.lives, *fleet.other_readings)]
    value = float(np.max(np.subtract(best_savings, savings)))
    is_worth_asking = value > max(_WORTH_ASKING * float(np.max(best_savings)), float(np.median(fleet["planned"])))
    return Cautious(economics, value if is_worth_asking else 0.0)


def _years_until_clear(economics: Economics) -> Integers:
    """By row, and first or later unit: the years for which its rule is not followed."""
    fleet = economics.fleet
    savings = _savings(_over_the_longest_plan(economics), fleet.lives)
    gains, losses = (np.maximum(sign * savings, 0).mean(axis=1) for sign in (1, -1))
    price = np.where(fleet.lives.has_part, fleet["part_planned"], fleet["planned"])
    is_planned = ((savings > 0).mean(axis=1) >= _LEAST_CHANCE) & (gains - losses >= _LEAST_GAIN * price)
    years = np.where(is_planned, _WAITING_YEARS * (gains < _GAINS_PER_LOSS * losses), economics.settings.years)
    return np.asarray(np.outer(years * (fleet.lives.is_uncertain & (fleet.rows["kind"] == CONVERTER)), [1, 1]))


def saving_under_any_reading(
    economics: Economics, strategy: Strategy, left: Strategy, seed: int, mean: float
) -> Saving:
    """Give the widest range and the lowest chance of paying. `left` is running to failure."""
    savings = left.costs - strategy.costs
    found = [saving_range(savings, seed, mean)]
    for lives in economics.fleet.other_readings:
        other = economics.costs_if(lives, economics.unlimited, left.rules)
        other -= economics.costs_if(lives, economics.problem, strategy.rules)
        found.append(saving_range(other, seed, mean + (other - savings).mean(axis=1).sum()))
    lows, highs, chances = zip(*found, strict=True)
    return Saving(min(lows), max(highs), min(chances))


def _over_the_longest_plan(economics: Economics) -> Problem:
    """Rules are judged over the same years for every horizon, so that a short plan starts as a long one does."""
    years = economics.fleet.lead_years + max(economics.settings.years, LONGEST_PLAN_YEARS)
    return economics.unlimited._replace(budgets=np.full(years, np.inf))


def _savings(problem: Problem, true_lives: Lives) -> Floats:
    """By row and draw, what one unit's best rule saves against doing only what is forced."""
    left, best = (follow(problem, rules, true_lives) for rules in (only_forced(problem), Rules.of(problem)))
    return np.asarray(left.costs - best.costs)


def _total_saving(economics: Economics, true_lives: Lives) -> float:
    return float(economics.fleet["units"] @ _savings(economics.unbudgeted, true_lives).mean(axis=1))


def _years_to_first_actions(problem: Problem) -> Integers:
    """By row, and first or later unit, under the best rules. It is the plan's length if they never act."""
    rules = Rules.of(problem)

    def of_block(block: slice) -> Integers:
        acts = actions_after_births(problem, rules.take(block))[:, :, problem.lead_years :] > 0
        by_unit = np.stack([acts[:, 0], acts[:, 1:].any(axis=1)], axis=1)
        return np.asarray(np.where(by_unit.any(axis=2), by_unit.argmax(axis=2), by_unit.shape[2]))

    return np.asarray(np.concatenate(list(in_blocks(of_block, len(rules.rows)))))
