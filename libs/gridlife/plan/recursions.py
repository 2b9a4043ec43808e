"""One asset's years by dynamic programming: back through them to choose, and forwards to count.

A state is the births of the part and of the body. What replaces a failure is shared between the two nearest
starts of a year, so its clock restarts. An asset with no part has only the part's birth 0.

All draws of the life go side by side. A rule cannot know the draw, so it weighs each by how likely that is to bring
the state about (Su and Petrik 2023).
"""

from typing import NamedTuple

import numpy as np

from gridlife.assets.lives import (
    BODY,
    CHANCE,
    COUNT,
    FIRST,
    LATER,
    OLDER_SHARE,
    PART,
    REPAIRS,
    SWAPS,
    life_table,
    unit_and_age,
)
from gridlife.core.arrays import Floats, Records
from gridlife.core.compiled import allocating, as_int, formula, lesser, vectorised
from gridlife.plan.problem import (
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

#: How a year's actions are found: those at hand, the best over all the draws, or the best in each.
AT_HAND, BEST, BEST_IF_KNOWN = map(as_int, range(3))
#: What replaces a failure is, at the year's end, either a year old or new.
OLDER, YOUNGER = 0, 1
_UNREACHED, _RULED_OUT, _TIE = 1e-12, 1e200, 1e-9


class Asset(NamedTuple):
    """One row, with room to work. An array by state has the part's birth, the body's, and then the draw."""

    has_part: bool
    fails_alone: bool
    has_random_failures: bool
    draws: int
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
    #: For states with a new part, by the body's birth and draw; and for a new unit, by draw. Both are first by
    #: whether it is OLDER or YOUNGER.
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
        problem.lives.random_rates[row].any(),
        draws,
        table,
        np.zeros((years, parts, births), np.int8),
        np.empty((years + 1, parts, births, draws)),
        np.empty((parts, births, draws)),
        np.empty((parts, births, draws)),
        np.zeros((UNFAILED + 1, years, draws)),
        np.zeros((years, 3, draws)),
        np.zeros((2, births, draws)),
        np.zeros((2, draws)),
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
def _figures(table: Floats, piece: int, year: int, birth: int) -> tuple[Floats, Floats, Floats]:
    unit, age = unit_and_age(year, birth)
    return table[piece, unit, CHANCE, age], table[piece, unit, COUNT, age], table[piece, unit, OLDER_SHARE, age]


@formula
def _random_failures(table: Floats, year: int, body: int) -> tuple[Floats, Floats]:
    unit, age = unit_and_age(year, body)
    return table[BODY, unit, SWAPS, age], table[BODY, unit, REPAIRS, age]


@formula
def _renewals(
    body: tuple[Floats, Floats, Floats], part: tuple[Floats, Floats, Floats], draw: int, fails_alone: bool
) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    """Of the whole, and of the part alone: the chances of an OLDER one and of a YOUNGER, and the number of failures."""
    of_body, of_part = body[CHANCE][draw], part[CHANCE][draw]
    only_part, parts = (1 - of_body) * of_part, part[COUNT][draw] * (1 - of_body / 2)
    older, older_part = of_body * body[OLDER_SHARE][draw], only_part * part[OLDER_SHARE][draw]
    if fails_alone:
        return (older, of_body - older, body[COUNT][draw]), (older_part, only_part - older_part, parts)
    older, wholes = older + older_part, body[COUNT][draw] * (1 - of_part / 2) + parts
    return (older, of_body + only_part - older, wholes), (0.0, 0.0, 0.0)


@formula
def _surviving(body: tuple[Floats, Floats, Floats], part: tuple[Floats, Floats, Floats], draw: int) -> float:
    return float((1 - body[CHANCE][draw]) * (1 - part[CHANCE][draw]))


@vectorised
def step_back(asset: Asset, year: int, how: int) -> None:
    """`values` go from the next year's start to this one's."""
    _value_keeping(asset, year)
    has_part, values, costs = asset.has_part, asset.values, asset.costs
    replaced, with_new_part = asset.renewed[OLDER], asset.with_new_part[OLDER]
    _copy_new(asset, year + 1, costs[REPLACED], costs[PART_REPLACED], replaced, with_new_part)
    for draw in range(asset.draws):
        asset.choices[year, KEEP, draw], asset.choices[year, REPLACE, draw] = values[0, 0, draw], replaced[draw]
        asset.choices[year, REPLACE_PART, draw] = with_new_part[0, draw]
    for part in range(part_births(has_part, year)):
        for body in range(body_births(has_part, year, part)):
            kept, allowed = values[part, body], asset.allowed[LATER if body else FIRST]
            if how == BEST_IF_KNOWN:
                _take_least(kept, replaced, with_new_part[body], allowed)
                continue
            if how == BEST:
                weights = asset.weights[year, part, body]
                asset.actions[year, part, body] = _best(weights, kept, replaced, with_new_part[body], allowed)
            if asset.actions[year, part, body] != KEEP:
                taken = replaced if asset.actions[year, part, body] == REPLACE else with_new_part[body]
                for draw in range(asset.draws):
                    kept[draw] = taken[draw]


@formula
def _copy_new(asset: Asset, birth: int, cost: float, part_cost: float, renewed: Floats, with_new_part: Floats) -> None:
    """The values of the states whose unit, or part, has this birth; with so much added."""
    for draw in range(asset.draws):
        renewed[draw] = cost + asset.values[birth * asset.has_part, birth, draw]
    for body in range((birth + 1) * asset.has_part):
        for draw in range(asset.draws):
            with_new_part[body, draw] = part_cost + asset.values[birth, body, draw]


@formula
def _value_keeping(asset: Asset, year: int) -> None:
    for age in range(2):
        _copy_new(asset, year + 1 + age, np.float64(0), np.float64(0), asset.renewed[age], asset.with_new_part[age])
    older, younger = asset.renewed[OLDER], asset.renewed[YOUNGER]
    failure, part_failure = asset.costs[FAILED], asset.costs[PART_FAILED]
    for part in range(part_births(asset.has_part, year)):
        of_part = _figures(asset.table, as_int(PART), year, part)
        for body in range(body_births(asset.has_part, year, part)):
            of_body, kept = _figures(asset.table, as_int(BODY), year, body), asset.values[part, body]
            older_part, younger_part = asset.with_new_part[OLDER, body], asset.with_new_part[YOUNGER, body]
            for k in range(asset.draws):
                whole, alone = _renewals(of_body, of_part, k, asset.fails_alone)
                kept[k] = (
                    _surviving(of_body, of_part, k) * kept[k]
                    + (whole[OLDER] * older[k] + whole[YOUNGER] * younger[k] + whole[2] * failure)
                    + (alone[OLDER] * older_part[k] + alone[YOUNGER] * younger_part[k] + alone[2] * part_failure)
                )
            swaps, repairs = _random_failures(asset.table, year, body)
            for k in range(asset.draws * asset.has_random_failures):
                kept[k] += swaps[k] * asset.costs[SWAPPED] + repairs[k] * asset.costs[REPAIRED]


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
        of_body, of_part = (
            _figures(asset.table, as_int(BODY), year, body),
            _figures(asset.table, as_int(PART), year, part),
        )
        for k in range(asset.draws if year + 1 < years else 0):
            asset.events[UNFAILED, year + 1, k] = asset.events[UNFAILED, year, k] * _surviving(of_body, of_part, k)


@formula
def _open_births(asset: Asset, year: int, birth: int) -> None:
    """Empties the states whose newest piece has this birth. One that no rule reaches still needs some weight."""
    for body in range(0 if asset.has_part else birth, birth + 1):
        asset.chances[birth * asset.has_part, body].fill(0.0)
        asset.weights[year, birth * asset.has_part, body].fill(_UNREACHED)


@formula
def _enter(asset: Asset, year: int, part: int, body: int, chances: Floats) -> None:
    present, weights = asset.chances[part, body], asset.weights[year, part, body]
    for draw in range(len(chances)):
        present[draw] += chances[draw]
        weights[draw] += chances[draw]


@formula
def _take_actions(asset: Asset, year: int) -> None:
    for part in range(part_births(asset.has_part, year) - 1, -1, -1):  # the newest first, so that none moves twice
        for body in range(body_births(asset.has_part, year, part) - 1, -1, -1):
            action = asset.actions[year, part, body]
            if action != KEEP:
                present, moved = asset.chances[part, body], asset.renewed[OLDER]
                counted = asset.events[REPLACED if action == REPLACE else PART_REPLACED, year]
                for draw in range(len(moved)):
                    moved[draw], present[draw] = present[draw], 0.0
                    counted[draw] += moved[draw]
                new_part, new_body = state_after(action, asset.has_part, year, part, body)
                _enter(asset, year, new_part, new_body, moved)


@formula
def _let_fail(asset: Asset, year: int) -> None:
    has_part, new, older, younger = asset.has_part, year + 1, asset.renewed[OLDER], asset.renewed[YOUNGER]
    failures, part_failures = asset.events[FAILED, year], asset.events[PART_FAILED, year]
    for age in range(2):
        asset.renewed[age].fill(0.0)
        asset.with_new_part[age, : (new + 1) * has_part].fill(0.0)
    for part in range(part_births(has_part, year)):
        of_part = _figures(asset.table, as_int(PART), year, part)
        for body in range(body_births(has_part, year, part)):
            of_body, present = _figures(asset.table, as_int(BODY), year, body), asset.chances[part, body]
            weights, next_weights = asset.weights[year, part, body], asset.weights[new, part, body]
            older_part, younger_part = asset.with_new_part[OLDER, body], asset.with_new_part[YOUNGER, body]
            for k in range(asset.draws):
                next_weights[k] = weights[k] * _surviving(of_body, of_part, k) + 1e-100
            if asset.actions[year, part, body] != KEEP and new not in (part, body):
                continue  # it has just been emptied
            # Three short loops, since one with so many arrays would not be vectorised.
            for k in range(asset.draws):
                whole = _renewals(of_body, of_part, k, asset.fails_alone)[0]
                older[k] += present[k] * whole[OLDER]
                younger[k] += present[k] * whole[YOUNGER]
                failures[k] += present[k] * whole[2]
            for k in range(asset.draws * asset.fails_alone):
                alone = _renewals(of_body, of_part, k, asset.fails_alone)[1]
                older_part[k] += present[k] * alone[OLDER]
                younger_part[k] += present[k] * alone[YOUNGER]
                part_failures[k] += present[k] * alone[2]
            swaps, repairs = _random_failures(asset.table, year, body)
            for k in range(asset.draws * asset.has_random_failures):
                asset.events[SWAPPED, year, k] += present[k] * swaps[k]
                asset.events[REPAIRED, year, k] += present[k] * repairs[k]
            for k in range(asset.draws):
                present[k] *= _surviving(of_body, of_part, k)
    _open_births(asset, new, new + 1)
    for age in range(2):
        _enter(asset, new, (new + age) * has_part, new + age, asset.renewed[age])
        for body in range((new + 1) * asset.fails_alone):
            _enter(asset, new, new + age, body, asset.with_new_part[age, body])
