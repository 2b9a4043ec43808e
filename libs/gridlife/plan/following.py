"""What follows from rules: their events and costs, their dates, and what they lose in each draw of the lives."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from gridlife.assets.lives import FIRST, Lives
from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.compiled import allocating, vectorised
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.deciding import decide, event_cost, look_back, value_the_end
from gridlife.plan.problem import EVENTS, UNFAILED, Problem, Rules
from gridlife.plan.recursions import BEST_IF_KNOWN, Asset, asset_of, body_births, look_ahead, part_births, state_after

T = TypeVar("T")
_LEAST_BLOCK, _LARGEST_BLOCK = 50, 1000
_THREADS = min(os.cpu_count() or 1, 8)


class Followed(NamedTuple):
    """By rule, of one unit."""

    #: By kind and year, as a mean over the draws.
    events: Floats
    #: By draw: the present cost of the events, and of the state at the horizon over that of a new unit.
    costs: Floats
    #: The mean of the latter alone.
    end_costs: Floats

    @property
    def mean_costs(self) -> Floats:
        return np.asarray(self.costs.mean(axis=1))

    def spending(self, problem: Problem, rules: Rules) -> Floats:
        """By rule and year."""
        return np.asarray(np.einsum("re,rey->ry", problem.prices[rules.rows], self.events[:, :EVENTS]))


def in_blocks(function: Callable[[slice], T], count: int) -> Iterator[T]:
    """In order, and on all cores, since the compiled loops release the interpreter."""
    size = min(max(-(-count // _THREADS), _LEAST_BLOCK), _LARGEST_BLOCK)
    pool = ThreadPoolExecutor(_THREADS)
    try:
        yield from pool.map(function, [slice(first, first + size) for first in range(0, max(count, 1), size)])
    finally:
        pool.shutdown(cancel_futures=True)


def follow(problem: Problem, rules: Rules, true_lives: Lives | None = None) -> Followed:
    """The rules are always made for the problem's own lives, even if others are true."""
    world = problem if true_lives is None or true_lives is problem.lives else problem._replace(lives=true_lives)

    def of_block(block: slice) -> Followed:
        events, costs, end_costs = _follow(problem, world, world is not problem, rules.take(block), 1)
        return Followed(events[..., 0], costs, end_costs)

    return Followed._make(map(np.concatenate, zip(*in_blocks(of_block, len(rules.rows)), strict=True)))


def events_by_draw(problem: Problem, rules: Rules) -> Floats:
    """By rule, kind, year and draw. It is large, so ask for a block of rules at a time."""
    return _follow(problem, problem, False, rules, DRAWS)[0]


@allocating
def _follow(
    problem: Problem, world: Problem, is_other: bool, rules: Rules, draws_kept: int
) -> tuple[Floats, Floats, Floats]:
    count = len(rules.rows)
    events = np.zeros((count, UNFAILED + 1, len(problem.budgets), draws_kept))
    costs, end_costs = np.zeros((count, DRAWS)), np.zeros(count)
    for rule in range(count):
        asset = asset_of(problem, rules.rows[rule])
        decide(problem, rules, rule, asset)
        if is_other:
            actions, asset = asset.actions, asset_of(world, rules.rows[rule])
            asset.actions[:] = actions
            value_the_end(world, rules.rows[rule], asset)
        end_costs[rule] = _tally(problem, rules.rows[rule], asset, events[rule], costs[rule])
    return events, costs, end_costs


@vectorised
def _tally(problem: Problem, row: int, asset: Asset, events: Floats, costs: Floats) -> float:
    """Fills one rule's events and costs, and returns its end cost."""
    horizon, draws = min(len(problem.budgets), problem.years[row]), asset.draws
    look_ahead(asset, horizon)
    costs.fill(-problem.new_costs[row])
    for part in range(part_births(asset.has_part, horizon)):
        for body in range(body_births(asset.has_part, horizon, part)):
            for draw in range(draws):
                costs[draw] += asset.chances[part, body, draw] * asset.end_values[part, body, draw]
    end_cost = costs[:draws].mean()
    for event in range(UNFAILED + 1):
        for year in range(horizon):
            cost, total = event_cost(problem, row, event, year) if event < EVENTS else 0.0, 0.0
            for draw in range(draws):
                costs[draw] += cost * asset.events[event, year, draw]
                total += asset.events[event, year, draw]
            for draw in range(events.shape[2]):
                events[event, year, draw] = (
                    asset.events[event, year, draw] if events.shape[2] == draws else total / draws
                )
    costs[draws:].fill(costs[0])
    return float(end_cost)


@allocating
def actions_after_births(problem: Problem, rules: Rules) -> Records:
    """By rule, birth of a whole unit and year: the action, as long as nothing fails. Ask for a block at a time."""
    horizon = len(problem.budgets)
    actions = np.zeros((len(rules.rows), horizon + 1, horizon), np.int8)
    for rule in range(len(actions)):
        asset = asset_of(problem, rules.rows[rule])
        decide(problem, rules, rule, asset)
        for birth in range(horizon + 1):
            part, body = birth * asset.has_part, birth
            for year in range(birth, min(horizon, len(asset.actions))):
                actions[rule, birth, year] = asset.actions[year, part, body]
                part, body = state_after(asset.actions[year, part, body], asset.has_part, year, part, body)
    return actions


class Regrets(NamedTuple):
    """What each action loses against the best one, in some year in which the unit in place today is still there."""

    #: By row and action, as the plan sees it. The next is by row, action and draw, if the draw were known.
    expected: Floats
    if_known: Floats
    #: By row and draw: how likely it is, given that the unit has lasted.
    weights: Floats


def regrets(problem: Problem, rows: Integers, years: Integers) -> Regrets:
    """They are in that year's money, and heed no budget."""
    rules, years = Rules.of(problem, rows), np.array(years, np.int64)
    blocks = in_blocks(lambda block: _choices(problem, rules.take(block), years[block]), len(rows))
    choices, weights = map(np.concatenate, zip(*blocks, strict=True))
    weights /= weights.sum(axis=1, keepdims=True)
    is_allowed = problem.allowed[rows, FIRST, years][:, None, None] >> np.arange(3)[:, None] & 1
    choices /= problem.discounts[0, years, None, None, None]
    expected = np.where(is_allowed, (choices[:, 0] * weights[:, None]).sum(axis=2, keepdims=True), np.inf)
    by_kind = (
        costs - costs.min(axis=1, keepdims=True) for costs in (expected, np.where(is_allowed, choices[:, 1], np.inf))
    )
    return Regrets(next(by_kind)[..., 0], next(by_kind), weights)


@allocating
def _choices(problem: Problem, rules: Rules, years: Integers) -> tuple[Floats, Floats]:
    choices, weights = np.zeros((len(years), 2, 3, DRAWS)), np.zeros((len(years), DRAWS))
    for rule in range(len(years)):
        row, year, asset = rules.rows[rule], years[rule], asset_of(problem, rules.rows[rule])
        decide(problem, rules, rule, asset)
        for is_known in range(2):
            if is_known:
                look_back(problem, row, asset, problem.years[row], year, BEST_IF_KNOWN)
            for draw in range(DRAWS):
                own = min(draw, asset.draws - 1)
                weights[rule, draw] = asset.weights[year, 0, 0, own]
                for action in range(3):
                    choices[rule, is_known, action, draw] = asset.choices[year, action, own]
    return choices, weights
