"""Dynamic programming goes back through one asset's years to choose its actions, and forwards to count its events.

A state is the install years of the part and of the body, as `lives` counts them. What replaces a failure is shared
between the two nearest starts of a year, so its clock restarts. An asset with no part has its part always IN_PLACE.

All draws of the life go side by side. A rule cannot know the draw, so it weighs each by how likely that is to bring
the state about (Su and Petrik 2023).
"""

from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import (
    BODY,
    CHANCE,
    FIRST,
    IN_PLACE,
    LATER,
    OLDER_SHARE,
    PART,
    REPAIRS,
    SWAPS,
    WEAR_OUTS,
    life_table,
    table_position,
)
from gridlife.core.arrays import Floats, Records
from gridlife.core.compiled import allocating, as_int, formula, lesser, vectorised
from gridlife.plan.problem import (
    ACTION_COUNT,
    EVENTS,
    FAILED,
    KEEP,
    PART_FAILED,
    PART_REPLACED,
    REPAIRED,
    REPLACE,
    REPLACE_PART,
    REPLACED,
    SWAPPED,
    UNFAILED,
    Problem,
)

#: The modes of a step back. It keeps the actions as they are, or chooses the best over all the draws, or lets each
#: draw have its own best, as if it were known.
GIVEN_ACTIONS, BEST_ACTIONS, BEST_IN_EACH_DRAW = map(as_int, range(3))
#: What replaces a failure is, at the year's end, either a year old or new.
OLDER, YOUNGER = range(2)
#: The weight of a state that no rule reaches.
_UNREACHED = 1e-12
#: The cost of an action that is not allowed.
_RULED_OUT = 1e200
#: Acting must save this share of the cost, or the unit is kept.
_TIE = 1e-9


class AssetWorkspace(NamedTuple):
    """This holds one row, with room to work. An array by state has the part's install year, and then the body's."""

    has_part: bool
    part_fails_alone: bool
    has_random_failures: bool
    draws: int
    #: As `lives.life_table` gives it.
    table: Floats
    #: By year and state.
    actions: Records
    #: By year, state and draw: how likely the state is, if nothing were done about it.
    weights: Floats
    #: By state and draw: the present cost from the start of the year in hand on, and the state's chance then.
    values: Floats
    chances: Floats
    #: By event or UNFAILED, year and draw.
    events: Floats
    #: By year, action and draw: the cost from then on, if the unit in place today is still there as it was.
    action_costs: Floats
    #: Room for the values or the chances of states with a new part, by OLDER or YOUNGER, body's install year and draw.
    with_new_part: Floats
    #: The same for a new unit, by OLDER or YOUNGER and draw.
    with_new_unit: Floats
    #: For the year in hand: the cost of each event, and the actions allowed to the first unit and to later ones.
    costs: Floats
    allowed: Records
    #: The `values` at the horizon.
    end_values: Floats


class _PieceYear(NamedTuple):
    """These are a piece's figures from the life table for one year. Each is by draw."""

    chance: Floats
    wear_outs: Floats
    older_share: Floats


class _Renewals(NamedTuple):
    """These are the chances that a year's failures leave an OLDER replacement or a YOUNGER, and its wear-outs."""

    older: float
    younger: float
    wear_outs: float


@allocating
def workspace_for(problem: Problem, row: int) -> AssetWorkspace:
    """Make one row's life table, and the arrays that the passes over its years need."""
    has_part = problem.lives.has_part[row]
    years = problem.years[row]
    table = life_table(problem.lives, row, years)
    draws = table.shape[4]
    body_years = years + 2
    part_years = body_years if has_part else 1
    return AssetWorkspace(
        has_part=has_part,
        part_fails_alone=problem.part_fails_alone[row],
        has_random_failures=problem.lives.random_rates[row].any(),
        draws=draws,
        table=table,
        actions=np.zeros((years, part_years, body_years), np.int8),
        weights=np.empty((years + 1, part_years, body_years, draws)),
        values=np.empty((part_years, body_years, draws)),
        chances=np.empty((part_years, body_years, draws)),
        events=np.zeros((UNFAILED + 1, years, draws)),
        action_costs=np.zeros((years, ACTION_COUNT, draws)),
        with_new_part=np.zeros((2, body_years, draws)),
        with_new_unit=np.zeros((2, draws)),
        costs=np.zeros(EVENTS),
        allowed=np.zeros(2, np.int8),
        end_values=np.empty((part_years, body_years, draws)),
    )


@formula
def part_install_years(has_part: bool, year: int) -> int:
    """Return how many install years the part may have in some year."""
    return year + 2 if has_part else 1


@formula
def body_install_years(has_part: bool, year: int, part_year: int) -> int:
    """Return how many install years the body may have in some year. It is never newer than its part."""
    return part_year + 1 if has_part else year + 2


@formula
def part_install_year(has_part: bool, install_year: int) -> int:
    """Return the part's install year in a whole unit of this one."""
    return install_year if has_part else IN_PLACE


@formula
def state_after(action: int, has_part: bool, year: int, part_year: int, body_year: int) -> tuple[int, int]:
    """Return the install years of the part and of the body, after an action at the start of some year."""
    if action == KEEP:
        return part_year, body_year
    new_part_year = part_install_year(has_part, year + 1)
    if action == REPLACE:
        return new_part_year, year + 1
    return new_part_year, body_year


@formula
def _piece_year(table: Floats, piece: int, year: int, install_year: int) -> _PieceYear:
    """Look up the figures of a piece in some year."""
    unit, age = table_position(year, install_year)
    return _PieceYear(
        table[piece, unit, CHANCE, age], table[piece, unit, WEAR_OUTS, age], table[piece, unit, OLDER_SHARE, age]
    )


@formula
def _swaps_and_repairs(table: Floats, year: int, body_year: int) -> tuple[Floats, Floats]:
    """Look up a body's random failures in some year, by draw."""
    unit, age = table_position(year, body_year)
    return table[BODY, unit, SWAPS, age], table[BODY, unit, REPAIRS, age]


@formula
def _survival(body: _PieceYear, part: _PieceYear, draw: int) -> float:
    """Return the chance that neither piece ends in the year."""
    return float((1 - body.chance[draw]) * (1 - part.chance[draw]))


@formula
def _caused_by_part(body: _PieceYear, part: _PieceYear, draw: int) -> _Renewals:
    """Return the renewals that the part causes. A body that ends leaves its part about half of the year to wear out."""
    only_part_ends = (1 - body.chance[draw]) * part.chance[draw]
    older = only_part_ends * part.older_share[draw]
    return _Renewals(older, only_part_ends - older, part.wear_outs[draw] * (1 - body.chance[draw] / 2))


@formula
def _part_renewals(body: _PieceYear, part: _PieceYear, draw: int, part_fails_alone: bool) -> _Renewals:
    """Return the renewals of the part alone."""
    by_part = _caused_by_part(body, part, draw)
    if part_fails_alone:
        return by_part
    return _Renewals(0.0, 0.0, 0.0)


@formula
def _unit_renewals(body: _PieceYear, part: _PieceYear, draw: int, part_fails_alone: bool) -> _Renewals:
    """Return the renewals of the whole unit. They include those that the part causes, unless it fails alone."""
    by_part = _caused_by_part(body, part, draw)
    older = body.chance[draw] * body.older_share[draw]
    younger = body.chance[draw] - older
    if part_fails_alone:
        return _Renewals(older, younger, body.wear_outs[draw])
    wear_outs = body.wear_outs[draw] * (1 - part.chance[draw] / 2) + by_part.wear_outs
    return _Renewals(older + by_part.older, younger + by_part.younger, wear_outs)


@vectorised
def step_back(asset: AssetWorkspace, year: int, mode: int) -> None:
    """Take `values` from the start of the next year to the start of this one, by Bellman's equation."""
    _fill_values_of_keeping(asset, year)
    if_replaced = asset.with_new_unit[OLDER]
    if_part_replaced = asset.with_new_part[OLDER]
    _copy_values_of_new(
        asset, year + 1, asset.costs[REPLACED], asset.costs[PART_REPLACED], if_replaced, if_part_replaced
    )
    for draw in range(asset.draws):
        asset.action_costs[year, KEEP, draw] = asset.values[IN_PLACE, IN_PLACE, draw]
        asset.action_costs[year, REPLACE, draw] = if_replaced[draw]
        asset.action_costs[year, REPLACE_PART, draw] = if_part_replaced[IN_PLACE, draw]
    for part_year in range(part_install_years(asset.has_part, year)):
        for body_year in range(body_install_years(asset.has_part, year, part_year)):
            values = asset.values[part_year, body_year]
            allowed = asset.allowed[FIRST if body_year == IN_PLACE else LATER]
            if mode == BEST_IN_EACH_DRAW:
                _take_least_in_each_draw(values, if_replaced, if_part_replaced[body_year], allowed)
                continue
            if mode == BEST_ACTIONS:
                weights = asset.weights[year, part_year, body_year]
                best = _best_action(weights, values, if_replaced, if_part_replaced[body_year], allowed)
                asset.actions[year, part_year, body_year] = best
            action = asset.actions[year, part_year, body_year]
            if action != KEEP:
                after_action = if_replaced if action == REPLACE else if_part_replaced[body_year]
                for draw in range(asset.draws):
                    values[draw] = after_action[draw]


@formula
def _copy_values_of_new(
    asset: AssetWorkspace, install_year: int, unit_cost: float, part_cost: float, of_unit: Floats, of_part: Floats
) -> None:
    """Copy out the values of the states whose whole unit, or whose part, has this install year. Add a cost to each."""
    part_year = part_install_year(asset.has_part, install_year)
    for draw in range(asset.draws):
        of_unit[draw] = unit_cost + asset.values[part_year, install_year, draw]
    if asset.has_part:
        for body_year in range(install_year + 1):
            for draw in range(asset.draws):
                of_part[body_year, draw] = part_cost + asset.values[install_year, body_year, draw]


@formula
def _fill_values_of_keeping(asset: AssetWorkspace, year: int) -> None:
    """Turn next year's `values` into this year's, if nothing is done in any state."""
    no_cost = np.float64(0)
    for age in range(2):  # OLDER, and then YOUNGER
        _copy_values_of_new(asset, year + 1 + age, no_cost, no_cost, asset.with_new_unit[age], asset.with_new_part[age])
    older_unit = asset.with_new_unit[OLDER]
    younger_unit = asset.with_new_unit[YOUNGER]
    unit_cost = asset.costs[FAILED]
    part_cost = asset.costs[PART_FAILED]
    for part_year in range(part_install_years(asset.has_part, year)):
        part = _piece_year(asset.table, as_int(PART), year, part_year)
        for body_year in range(body_install_years(asset.has_part, year, part_year)):
            body = _piece_year(asset.table, as_int(BODY), year, body_year)
            values = asset.values[part_year, body_year]
            older_part = asset.with_new_part[OLDER, body_year]
            younger_part = asset.with_new_part[YOUNGER, body_year]
            for draw in range(asset.draws):
                whole = _unit_renewals(body, part, draw, asset.part_fails_alone)
                alone = _part_renewals(body, part, draw, asset.part_fails_alone)
                values[draw] = (
                    _survival(body, part, draw) * values[draw]
                    + _cost_of_renewals(whole, older_unit[draw], younger_unit[draw], unit_cost)
                    + _cost_of_renewals(alone, older_part[draw], younger_part[draw], part_cost)
                )
            swaps, repairs = _swaps_and_repairs(asset.table, year, body_year)
            if asset.has_random_failures:
                for draw in range(asset.draws):
                    values[draw] += swaps[draw] * asset.costs[SWAPPED] + repairs[draw] * asset.costs[REPAIRED]


@formula
def _cost_of_renewals(renewals: _Renewals, older_value: float, younger_value: float, wear_out_cost: float) -> float:
    """Return the expected cost of the wear-outs, and of the states that the replacements leave."""
    return renewals.older * older_value + renewals.younger * younger_value + renewals.wear_outs * wear_out_cost


@formula
def _penalty(allowed: int, action: int) -> float:
    """Return nothing for an action in the allowed set, and a cost beyond any other for the rest."""
    is_allowed = (allowed >> action) & 1
    return 0.0 if is_allowed else _RULED_OUT


@formula
def _best_action(weights: Floats, if_kept: Floats, if_replaced: Floats, if_part_replaced: Floats, allowed: int) -> int:
    """Return the allowed action whose cost is least over the weighted draws."""
    keep = 0.0
    replace = 0.0
    replace_part = 0.0
    for draw in range(len(weights)):
        keep += weights[draw] * if_kept[draw]
        replace += weights[draw] * if_replaced[draw]
        replace_part += weights[draw] * if_part_replaced[draw]
    keep += _penalty(allowed, KEEP) - _TIE * abs(keep)
    replace += _penalty(allowed, REPLACE)
    replace_part += _penalty(allowed, REPLACE_PART)
    if keep <= min(replace, replace_part):
        return KEEP
    return REPLACE if replace <= replace_part else REPLACE_PART


@formula
def _take_least_in_each_draw(values: Floats, if_replaced: Floats, if_part_replaced: Floats, allowed: int) -> None:
    """Turn the values of keeping into those of each draw's own best action."""
    for draw in range(len(values)):
        keep = values[draw] + _penalty(allowed, KEEP)
        replace = if_replaced[draw] + _penalty(allowed, REPLACE)
        replace_part = if_part_replaced[draw] + _penalty(allowed, REPLACE_PART)
        values[draw] = lesser(keep, lesser(replace, replace_part))


@vectorised
def forward_pass(asset: AssetWorkspace, years: int) -> None:
    """Follow the asset's actions for so many years, and fill its `events`, `weights` and `chances`."""
    asset.events.fill(0.0)
    for install_year in range(2):
        _clear_states(asset, as_int(0), install_year)
    asset.chances[IN_PLACE, IN_PLACE].fill(1.0)
    asset.weights[0, IN_PLACE, IN_PLACE].fill(1.0)
    # These follow the one path on which nothing fails.
    part_year = as_int(IN_PLACE)
    body_year = as_int(IN_PLACE)
    for year in range(years):
        _apply_actions(asset, year)
        _apply_failures(asset, year)
        action = asset.actions[year, part_year, body_year]
        part_year, body_year = state_after(action, asset.has_part, year, part_year, body_year)
        if year == 0:
            asset.events[UNFAILED, 0].fill(1.0)
        if year + 1 < years:
            body = _piece_year(asset.table, as_int(BODY), year, body_year)
            part = _piece_year(asset.table, as_int(PART), year, part_year)
            for draw in range(asset.draws):
                unfailed = asset.events[UNFAILED, year, draw]
                asset.events[UNFAILED, year + 1, draw] = unfailed * _survival(body, part, draw)


@formula
def _clear_states(asset: AssetWorkspace, year: int, install_year: int) -> None:
    """Empty the states whose newest piece has this install year. One that no rule reaches still needs some weight."""
    part_year = part_install_year(asset.has_part, install_year)
    oldest_body_year = IN_PLACE if asset.has_part else install_year
    for body_year in range(oldest_body_year, install_year + 1):
        asset.chances[part_year, body_year].fill(0.0)
        asset.weights[year, part_year, body_year].fill(_UNREACHED)


@formula
def _add_to_state(asset: AssetWorkspace, year: int, part_year: int, body_year: int, arriving: Floats) -> None:
    """Add each draw's chance of arriving in a state to its chance and to its weight."""
    chances = asset.chances[part_year, body_year]
    weights = asset.weights[year, part_year, body_year]
    for draw in range(len(arriving)):
        chances[draw] += arriving[draw]
        weights[draw] += arriving[draw]


@formula
def _apply_actions(asset: AssetWorkspace, year: int) -> None:
    """Move each state's chances to where its action leads, and count the planned replacements."""
    # The newest states come first, so that nothing moves twice.
    for part_year in range(part_install_years(asset.has_part, year) - 1, -1, -1):
        for body_year in range(body_install_years(asset.has_part, year, part_year) - 1, -1, -1):
            action = asset.actions[year, part_year, body_year]
            if action == KEEP:
                continue
            chances = asset.chances[part_year, body_year]
            moving = asset.with_new_unit[OLDER]
            events = asset.events[REPLACED if action == REPLACE else PART_REPLACED, year]
            for draw in range(len(moving)):
                moving[draw] = chances[draw]
                chances[draw] = 0.0
                events[draw] += moving[draw]
            new_part_year, new_body_year = state_after(action, asset.has_part, year, part_year, body_year)
            _add_to_state(asset, year, new_part_year, new_body_year, moving)


@formula
def _apply_failures(asset: AssetWorkspace, year: int) -> None:
    """Take the chances and the weights through one year's failures, and count those failures."""
    next_year = year + 1
    just_installed = year + 1
    older_unit = asset.with_new_unit[OLDER]
    younger_unit = asset.with_new_unit[YOUNGER]
    unit_wear_outs = asset.events[FAILED, year]
    part_wear_outs = asset.events[PART_FAILED, year]
    for age in range(2):  # OLDER, and then YOUNGER
        asset.with_new_unit[age].fill(0.0)
        if asset.has_part:
            asset.with_new_part[age, : just_installed + 1].fill(0.0)

    for part_year in range(part_install_years(asset.has_part, year)):
        part = _piece_year(asset.table, as_int(PART), year, part_year)
        for body_year in range(body_install_years(asset.has_part, year, part_year)):
            body = _piece_year(asset.table, as_int(BODY), year, body_year)
            chances = asset.chances[part_year, body_year]
            weights = asset.weights[year, part_year, body_year]
            next_weights = asset.weights[next_year, part_year, body_year]
            older_part = asset.with_new_part[OLDER, body_year]
            younger_part = asset.with_new_part[YOUNGER, body_year]
            for draw in range(asset.draws):
                next_weights[draw] = weights[draw] * _survival(body, part, draw) + 1e-100
            if asset.actions[year, part_year, body_year] != KEEP and just_installed not in (part_year, body_year):
                continue  # its action has just emptied it
            # These loops are short, since one with so many arrays would not be vectorised.
            for draw in range(asset.draws):
                whole = _unit_renewals(body, part, draw, asset.part_fails_alone)
                older_unit[draw] += chances[draw] * whole.older
                younger_unit[draw] += chances[draw] * whole.younger
                unit_wear_outs[draw] += chances[draw] * whole.wear_outs
            if asset.part_fails_alone:
                for draw in range(asset.draws):
                    alone = _caused_by_part(body, part, draw)
                    older_part[draw] += chances[draw] * alone.older
                    younger_part[draw] += chances[draw] * alone.younger
                    part_wear_outs[draw] += chances[draw] * alone.wear_outs
            swaps, repairs = _swaps_and_repairs(asset.table, year, body_year)
            if asset.has_random_failures:
                for draw in range(asset.draws):
                    asset.events[SWAPPED, year, draw] += chances[draw] * swaps[draw]
                    asset.events[REPAIRED, year, draw] += chances[draw] * repairs[draw]
            for draw in range(asset.draws):
                chances[draw] *= _survival(body, part, draw)

    _clear_states(asset, next_year, just_installed + 1)
    for age in range(2):
        install_year = just_installed + age
        new_part_year = part_install_year(asset.has_part, install_year)
        _add_to_state(asset, next_year, new_part_year, install_year, asset.with_new_unit[age])
        if asset.part_fails_alone:
            for body_year in range(just_installed + 1):
                _add_to_state(asset, next_year, install_year, body_year, asset.with_new_part[age, body_year])
