"""This module finds what follows from rules: their events and costs, their dates, and their regret in each draw."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import FIRST, IN_PLACE, Lives
from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.compiled import allocating, vectorised
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.deciding import backward_pass, decide, event_cost, fill_end_values, horizon_of
from gridlife.plan.dynamic_programming import (
    BEST_IN_EACH_DRAW,
    AssetWorkspace,
    body_install_years,
    forward_pass,
    part_install_year,
    part_install_years,
    state_after,
    workspace_for,
)
from gridlife.plan.large_fleets import in_blocks, joined_blocks
from gridlife.plan.problem import ACTION_COUNT, EVENTS, REPLACED, UNFAILED, Problem, Rules


class Evaluation(NamedTuple):
    """This is what each rule brings for one unit."""

    #: By rule, event or UNFAILED, and year, as a mean over the draws.
    events: Floats
    #: By rule and draw: the present cost of the events, and of the state at the horizon over that of a new unit.
    costs: Floats
    #: By rule, the mean of the latter alone.
    end_costs: Floats

    @property
    def mean_costs(self) -> Floats:
        """Return each rule's expected present cost."""
        return np.asarray(self.costs.mean(axis=1))

    def spending(self, problem: Problem, rules: Rules) -> Floats:
        """Return what is expected to be taken from the budget, by rule and year."""
        return np.asarray(np.einsum("re,rey->ry", problem.prices[rules.rows], self.events[:, :EVENTS]))


class Regrets(NamedTuple):
    """This is what each action loses against the best one, in a year in which today's unit is still in place."""

    #: By row and action, as the plan sees it.
    expected: Floats
    #: By row, action and draw, if that draw were known to be true.
    if_known: Floats
    #: By row and draw: how likely it is, given that the unit has survived.
    weights: Floats


def evaluate(problem: Problem, rules: Rules, true_lives: Lives | None = None) -> Evaluation:
    """Return the expected events and the costs of each rule.

    The rules are always made for the problem's own lives. They are then followed under any `true_lives`.
    """
    truth = problem
    if true_lives is not None and true_lives is not problem.lives:
        truth = problem._replace(lives=true_lives)

    def of_block(block: slice) -> Evaluation:
        events, costs, end_costs = _evaluate(problem, truth, truth is not problem, rules.take(block), 1)
        return Evaluation(events.squeeze(axis=-1), costs, end_costs)

    return Evaluation._make(joined_blocks(of_block, len(rules.rows)))


def events_by_draw(problem: Problem, rules: Rules) -> Iterator[tuple[slice, Floats]]:
    """Yield each block of the rules with one unit's events by rule, kind, year and draw. All at once would be large."""

    def of_block(block: slice) -> tuple[slice, Floats]:
        events, _, _ = _evaluate(problem, problem, False, rules.take(block), DRAWS)
        return block, events

    return in_blocks(of_block, len(rules.rows))


@allocating
def _evaluate(
    problem: Problem, truth: Problem, does_truth_differ: bool, rules: Rules, draws_kept: int
) -> tuple[Floats, Floats, Floats]:
    """Return the fields of an `Evaluation`. The events have a last axis of either DRAWS, or one for their mean."""
    count = len(rules.rows)
    events = np.zeros((count, UNFAILED + 1, len(problem.budgets), draws_kept))
    costs = np.zeros((count, DRAWS))
    end_costs = np.zeros(count)
    for rule in range(count):
        row = rules.rows[rule]
        asset = workspace_for(problem, row)
        decide(problem, rules, rule, asset)
        if does_truth_differ:
            actions = asset.actions
            asset = workspace_for(truth, row)
            asset.actions[:] = actions
            fill_end_values(truth, row, asset)
        end_costs[rule] = _sum_events_and_costs(problem, row, asset, events[rule], costs[rule])
    return events, costs, end_costs


@vectorised
def _sum_events_and_costs(problem: Problem, row: int, asset: AssetWorkspace, events: Floats, costs: Floats) -> float:
    """Follow the asset's actions to the horizon. Fill one rule's events and costs, and return its end cost."""
    horizon = horizon_of(problem, row)
    draws = asset.draws
    forward_pass(asset, horizon)

    costs.fill(-problem.new_costs[row])
    for part_year in range(part_install_years(asset.has_part, horizon)):
        for body_year in range(body_install_years(asset.has_part, horizon, part_year)):
            for draw in range(draws):
                costs[draw] += asset.chances[part_year, body_year, draw] * asset.end_values[part_year, body_year, draw]
    end_cost = costs[:draws].mean()

    keeps_each_draw = events.shape[2] == draws
    for event in range(UNFAILED + 1):
        for year in range(horizon):
            cost = event_cost(problem, row, event, year) if event < EVENTS else 0.0
            total = 0.0
            for draw in range(draws):
                costs[draw] += cost * asset.events[event, year, draw]
                total += asset.events[event, year, draw]
            for draw in range(events.shape[2]):
                events[event, year, draw] = asset.events[event, year, draw] if keeps_each_draw else total / draws
    # A life that is known has only one draw, which stands for all.
    costs[draws:].fill(costs[0])
    return float(end_cost)


@allocating
def actions_by_install_year(problem: Problem, rules: Rules) -> Records:
    """Return the actions as long as nothing fails, by rule, install year of a whole unit, and year.

    The result is large, so ask for a block of rules at a time.
    """
    horizon = len(problem.budgets)
    actions = np.zeros((len(rules.rows), horizon + 1, horizon), np.int8)
    for rule in range(len(actions)):
        asset = workspace_for(problem, rules.rows[rule])
        decide(problem, rules, rule, asset)
        for install_year in range(horizon + 1):
            part_year = part_install_year(asset.has_part, install_year)
            body_year = install_year
            for year in range(install_year, min(horizon, len(asset.actions))):
                action = asset.actions[year, part_year, body_year]
                actions[rule, install_year, year] = action
                part_year, body_year = state_after(action, asset.has_part, year, part_year, body_year)
    return actions


def regrets(problem: Problem, rows: Integers, years: Integers) -> Regrets:
    """Return the regrets of each row's choice in its year of the problem. They are in that year's money.

    They heed no budget. An action that is not allowed has an infinite regret.
    """
    rules = Rules.of(problem, rows)
    years = np.array(years, np.int64)

    def of_block(block: slice) -> tuple[Floats, Floats, Floats]:
        return _action_costs(problem, rules.take(block), years[block])

    as_planned, if_known, weights = joined_blocks(of_block, len(rows))
    weights /= weights.sum(axis=1, keepdims=True)
    discounts = problem.discounts[REPLACED, years][:, None, None]
    action_sets = problem.allowed[rows, FIRST, years]
    is_allowed = (action_sets[:, None] >> np.arange(ACTION_COUNT)) & 1

    expected = (as_planned / discounts * weights[:, None]).sum(axis=2)
    expected = np.where(is_allowed, expected, np.inf)
    if_known = np.where(is_allowed[:, :, None], if_known / discounts, np.inf)
    return Regrets(
        expected=expected - expected.min(axis=1, keepdims=True),
        if_known=if_known - if_known.min(axis=1, keepdims=True),
        weights=weights,
    )


@allocating
def _action_costs(problem: Problem, rules: Rules, years: Integers) -> tuple[Floats, Floats, Floats]:
    """Return the present cost of each action in each rule's year, by rule, action and draw; and the draws' weights.

    The first costs are those if the rule is followed afterwards. The second are those if the draw were known.
    """
    as_planned = np.zeros((len(years), ACTION_COUNT, DRAWS))
    if_known = np.zeros((len(years), ACTION_COUNT, DRAWS))
    weights = np.zeros((len(years), DRAWS))
    for rule in range(len(years)):
        row = rules.rows[rule]
        year = years[rule]
        asset = workspace_for(problem, row)
        decide(problem, rules, rule, asset)
        _copy_to_every_draw(asset.weights[year, IN_PLACE, IN_PLACE], weights[rule])
        for action in range(ACTION_COUNT):
            _copy_to_every_draw(asset.action_costs[year, action], as_planned[rule, action])
        backward_pass(problem, row, asset, problem.years[row], year, BEST_IN_EACH_DRAW)
        for action in range(ACTION_COUNT):
            _copy_to_every_draw(asset.action_costs[year, action], if_known[rule, action])
    return as_planned, if_known, weights


@vectorised
def _copy_to_every_draw(source: Floats, target: Floats) -> None:
    """Copy an asset's figure for each draw. A life that is known has only one, which is repeated."""
    for draw in range(len(target)):
        target[draw] = source[min(draw, len(source) - 1)]
