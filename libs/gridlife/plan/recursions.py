"""One asset's years by dynamic programming: back through them to choose, and forwards to count.

A state is the births of the part and of the body. What replaces a failure counts as born at the nearest start of a
year, so its clock restarts. An asset with no part has only the part's birth 0. All draws of the life go side by side.
A rule cannot know the draw, so it weighs each by how likely that is to bring the state about (Su and Petrik 2023).
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Records
from gridlife.core.compiled import allocating, as_int, formula, lesser, vectorised
from gridlife.plan.lives import BODY, CHANCE, COUNT, FIRST, LATER, PART, life_table, unit_and_age
from gridlife.plan.problem import (
    EVENTS,
    FAILED,
    KEEP,
    PART_FAILED,
    PART_REPLACED,
    REPLACE,
    REPLACE_PART,
    REPLACED,
    UNFAILED,
    Problem,
)

#: How a year's actions are found: those at hand, the best over all the draws, or the best in each.
AT_HAND, BEST, BEST_IF_KNOWN = map(as_int, range(3))
_UNREACHED, _RULED_OUT, _TIE = 1e-12, 1e200, 1e-9


class Asset(NamedTuple):
    """One row, with room to work. An array by state has the part's birth, the body's, and then the draw."""

    has_part: bool
    fails_alone: bool
    table: Floats
    #: By year and state, as are the next: how likely the state is, if nothing were done about it.
    actions: Records
    weights: Floats
    #: By state: the present cost from a year's start on, and its chance.
    values: Floats
    chances: Floats
    #: By event or UNFAILED, year and draw.
    events: Floats
    #: By year, action and draw: the cost from then on, if the unit in place today is still there as it was.
    choices: Floats
    #: By the body's birth and draw, for states with a new part; and by draw, for a new unit.
    with_new_part: Floats
    renewed: Floats
    #: For the year in hand: the cost of each event, and the actions allowed to the first unit and to later ones.
    costs: Floats
    allowed: Records
    #: The `values` at the horizon.
    end_values: Floats


@allocating
def asset_of(problem: Problem, row: int) -> Asset:
    has_part, years = problem.lives.has_part[row], problem.years[row]
    table, births = life_table(problem.lives, row, years), years + 2
    parts, draws = births if has_part else 1, table.shape[4]
    return Asset(
        has_part,
        problem.part_fails_alone[row],
        table,
        np.zeros((years, parts, births), np.int8),
        np.empty((years + 1, parts, births, draws)),
        np.empty((parts, births, draws)),
        np.empty((parts, births, draws)),
        np.zeros((UNFAILED + 1, years, draws)),
        np.zeros((years, 3, draws)),
        np.zeros((births, draws)),
        np.zeros(draws),
        np.zeros(EVENTS),
        np.zeros(2, np.int8),
        np.empty((parts, births, draws)),
    )


@formula
def part_births(has_part: bool, year: int) -> int:
    return year + 2 if has_part else 1


@formula
def body_births(has_part: bool, year: int, part: int) -> int:
    """A part is never older than its body."""
    return part + 1 if has_part else year + 2


@formula
def state_after(action: int, has_part: bool, year: int, part: int, body: int) -> tuple[int, int]:
    if action == KEEP:
        return part, body
    return (year + 1) * has_part, year + 1 if action == REPLACE else body


@formula
def _hazards(table: Floats, year: int, part: int, body: int) -> tuple[Floats, Floats, Floats, Floats]:
    """A state's chances that the body fails and that the part does, and the numbers of each."""
    (unit, age), (part_unit, part_age) = unit_and_age(year, body), unit_and_age(year, part)
    chances = table[BODY, unit, CHANCE, age], table[PART, part_unit, CHANCE, part_age]
    return chances[0], chances[1], table[BODY, unit, COUNT, age], table[PART, part_unit, COUNT, part_age]


@formula
def _renewals(
    of_body: float, of_part: float, bodies: float, parts: float, fails_alone: bool
) -> tuple[float, float, float, float]:
    """From those, the chances that the whole is renewed and that the part alone is, and the numbers of each."""
    only_part, parts = (1 - of_body) * of_part, parts * (1 - of_body / 2)
    if fails_alone:
        return of_body, only_part, bodies, parts
    return of_body + only_part, 0.0, bodies * (1 - of_part / 2) + parts, 0.0


@vectorised
def step_back(asset: Asset, year: int, how: int) -> None:
    """`values` go from the next year's start to this one's."""
    has_part, values, new, new_part = asset.has_part, asset.values, year + 1, (year + 1) * asset.has_part
    renewed, with_new_part, draws = asset.renewed, asset.with_new_part, len(asset.renewed)
    costs, allowed = asset.costs, asset.allowed
    failure, part_failure = costs[FAILED], costs[PART_FAILED]
    for draw in range(draws):
        renewed[draw] = (values[new_part, new, draw] + values[new_part + has_part, new + 1, draw]) / 2
    for body in range((new + 1) * has_part):
        for draw in range(draws):
            with_new_part[body, draw] = (values[new, body, draw] + values[new + 1, body, draw]) / 2
    for part in range(part_births(has_part, year)):
        for body in range(body_births(has_part, year, part)):
            of_body, of_part, bodies, parts = _hazards(asset.table, year, part, body)
            kept, mended = values[part, body], with_new_part[body]
            for k in range(draws):
                whole, alone, wholes, alones = _renewals(of_body[k], of_part[k], bodies[k], parts[k], asset.fails_alone)
                later = whole * renewed[k] + alone * mended[k] + (1 - whole - alone) * kept[k]
                kept[k] = wholes * failure + alones * part_failure + later

    for draw in range(draws):
        renewed[draw] = costs[REPLACED] + values[new_part, new, draw]
    for body in range((new + 1) * has_part):
        for draw in range(draws):
            with_new_part[body, draw] = costs[PART_REPLACED] + values[new, body, draw]
    for draw in range(draws):
        asset.choices[year, KEEP, draw], asset.choices[year, REPLACE, draw] = values[0, 0, draw], renewed[draw]
        asset.choices[year, REPLACE_PART, draw] = with_new_part[0, draw]
    for part in range(part_births(has_part, year)):
        for body in range(body_births(has_part, year, part)):
            kept, may = values[part, body], allowed[LATER if body else FIRST]
            if how == BEST_IF_KNOWN:
                _take_least(kept, renewed, with_new_part[body], may)
                continue
            if how == BEST:
                weights = asset.weights[year, part, body]
                asset.actions[year, part, body] = _best(weights, kept, renewed, with_new_part[body], may)
            if asset.actions[year, part, body] != KEEP:
                taken = renewed if asset.actions[year, part, body] == REPLACE else with_new_part[body]
                for draw in range(draws):
                    kept[draw] = taken[draw]


@formula
def _bar(allowed: int, action: int) -> float:
    return 0.0 if allowed >> action & 1 else _RULED_OUT


@formula
def _best(weights: Floats, kept: Floats, replaced: Floats, with_new_part: Floats, allowed: int) -> int:
    keep, whole, part = 0.0, 0.0, 0.0
    for draw in range(len(weights)):
        keep += weights[draw] * kept[draw]
        whole += weights[draw] * replaced[draw]
        part += weights[draw] * with_new_part[draw]
    keep += _bar(allowed, KEEP) - _TIE * abs(keep)
    whole, part = whole + _bar(allowed, REPLACE), part + _bar(allowed, REPLACE_PART)
    return KEEP if keep <= min(whole, part) else REPLACE if whole <= part else REPLACE_PART


@formula
def _take_least(kept: Floats, replaced: Floats, with_new_part: Floats, allowed: int) -> None:
    for draw in range(len(kept)):
        acting = lesser(replaced[draw] + _bar(allowed, REPLACE), with_new_part[draw] + _bar(allowed, REPLACE_PART))
        kept[draw] = lesser(kept[draw] + _bar(allowed, KEEP), acting)


@vectorised
def look_ahead(asset: Asset, years: int) -> None:
    """Follows the actions at hand for so many years, and fills `events`, `weights` and `chances`."""
    has_part, part, body = asset.has_part, as_int(0), as_int(0)
    asset.events.fill(0.0)
    for birth in range(2):
        _open_births(asset, as_int(0), birth)
    asset.chances[0, 0].fill(1.0)
    asset.weights[0, 0, 0].fill(1.0)
    for year in range(years):
        _take_actions(asset, year)
        _let_fail(asset, year)
        part, body = state_after(asset.actions[year, part, body], has_part, year, part, body)
        if year == 0:
            asset.events[UNFAILED, 0].fill(1.0)
        of_body, of_part, _, _ = _hazards(asset.table, year, part, body)
        for k in range(len(of_body) if year + 1 < years else 0):
            asset.events[UNFAILED, year + 1, k] = asset.events[UNFAILED, year, k] * (1 - of_body[k]) * (1 - of_part[k])


@formula
def _open_births(asset: Asset, year: int, birth: int) -> None:
    """Empties the states whose newest piece has this birth. One that no rule reaches still needs some weight."""
    for body in range(0 if asset.has_part else birth, birth + 1):
        asset.chances[birth * asset.has_part, body].fill(0.0)
        asset.weights[year, birth * asset.has_part, body].fill(_UNREACHED)


@formula
def _enter(asset: Asset, year: int, part: int, body: int, chances: Floats, share: float) -> None:
    present, weights = asset.chances[part, body], asset.weights[year, part, body]
    for draw in range(len(chances)):
        present[draw] += share * chances[draw]
        weights[draw] += share * chances[draw]


@formula
def _take_actions(asset: Asset, year: int) -> None:
    for part in range(part_births(asset.has_part, year) - 1, -1, -1):  # the newest first, so that none moves twice
        for body in range(body_births(asset.has_part, year, part) - 1, -1, -1):
            action = asset.actions[year, part, body]
            if action != KEEP:
                present, moved = asset.chances[part, body], asset.renewed
                counted = asset.events[REPLACED if action == REPLACE else PART_REPLACED, year]
                for draw in range(len(moved)):
                    moved[draw], present[draw] = present[draw], 0.0
                    counted[draw] += moved[draw]
                new_part, new_body = state_after(action, asset.has_part, year, part, body)
                _enter(asset, year, new_part, new_body, moved, 1.0)


@formula
def _let_fail(asset: Asset, year: int) -> None:
    has_part, renewed, new = asset.has_part, asset.renewed, year + 1
    failures, part_failures = asset.events[FAILED, year], asset.events[PART_FAILED, year]
    renewed.fill(0.0)
    asset.with_new_part[: (new + 1) * has_part].fill(0.0)
    for part in range(part_births(has_part, year)):
        for body in range(body_births(has_part, year, part)):
            of_body, of_part, bodies, parts = _hazards(asset.table, year, part, body)
            present, mended = asset.chances[part, body], asset.with_new_part[body]
            weights, next_weights = asset.weights[year, part, body], asset.weights[new, part, body]
            for k in range(len(present)):
                next_weights[k] = weights[k] * (1 - of_body[k]) * (1 - of_part[k]) + 1e-100
            for k in range(
                len(present) if asset.actions[year, part, body] == KEEP or part == new or body == new else 0
            ):
                whole, alone, wholes, alones = _renewals(of_body[k], of_part[k], bodies[k], parts[k], asset.fails_alone)
                renewed[k] += present[k] * whole
                failures[k] += present[k] * wholes
                mended[k] += present[k] * alone
                part_failures[k] += present[k] * alones
                present[k] *= 1 - whole - alone
    _open_births(asset, new, new + 1)
    for birth in range(new, new + 2):
        _enter(asset, new, birth * has_part, birth, renewed, 0.5)
        for body in range((new + 1) * asset.fails_alone):
            _enter(asset, new, birth, body, asset.with_new_part[body], 0.5)
