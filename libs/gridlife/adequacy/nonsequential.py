"""Draw independent states from a proposal, and weight them.

What convolution gives exactly is not sampled: each state adds only what it sheds beyond that.
"""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy import tally as sums
from gridlife.adequacy.convolution import capacity_steps_of
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.importance_sampling import Pilot, Proposal, level_proposal, log_odds_ratios
from gridlife.adequacy.shedding import (
    BY_PROPORTION,
    LEAST_LOSS_MW,
    DispatchWorkspace,
    highs_at_hand,
    least_shed_mw,
    share_fairly,
)
from gridlife.adequacy.system import (
    AS_IT_IS,
    PERFECT_CONVERTERS,
    PERFECT_WEATHER,
    System,
    set_elements,
    set_hours,
    system_of,
)
from gridlife.adequacy.tally import Sample, Tally, close_sample, empty_tally, note_loss, note_time
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import exact, exact_inline
from gridlife.core.random import stream, uniform


class _Draws(NamedTuple):
    """This is a proposal, as sampling and weighing need it."""

    summed_shares: Floats
    summed_bands: Floats
    summed_cuts: Floats
    takes_cut: Flags
    cuts: Integers
    outage_chances: Floats
    times: Integers
    band_starts: Integers
    #: By band and member: the logarithm of its share times its chance over the true one, with everything up.
    log_ratios: Floats
    #: By element and member, and by cut and member.
    log_odds: Floats
    cut_ratios: Floats
    scratch: Floats
    #: By level of the load: its factor, the sum of the chances with which it is tried, and its weight.
    levels: Floats


class _Exact(NamedTuple):
    """This is what convolution took: the units' capacity, and the net load by time, in real and perfect weather."""

    step_mw: float
    unit_steps: Integers
    derated_steps: Integers
    net_load_mw: Floats
    load_mw: Floats


def _draws_of(grid: Grid, proposal: Proposal) -> _Draws:
    true_chances = proposal.outage_chances[0]
    all_up, added = log_odds_ratios(proposal.outage_chances, true_chances)
    log_ratios = np.log(proposal.shares) + all_up + np.log(proposal.band_chances / proposal.band_chances[0]).T
    factors, chances = grid.load_levels()
    tried_chances = level_proposal(chances)
    return _Draws(
        summed_shares=proposal.shares.cumsum(),
        summed_bands=proposal.band_chances.cumsum(axis=1),
        summed_cuts=proposal.cut_chances.cumsum(axis=1),
        takes_cut=proposal.takes_cut,
        cuts=np.array(proposal.cuts),
        outage_chances=np.array(proposal.outage_chances),
        times=np.array(proposal.times),
        band_starts=np.array(proposal.band_starts),
        log_ratios=np.array(log_ratios, order="C"),
        log_odds=np.array(added.T, order="C"),
        cut_ratios=np.array(proposal.cut_ratios(true_chances).T, order="C"),
        scratch=np.zeros((2, len(all_up))),
        levels=np.array([factors, tried_chances.cumsum(), chances / tried_chances]),
    )


def sample_states(
    grid: Grid, proposal: Proposal, key: int, first: int, stop: int, totals_only: bool = False, keep: bool = False
) -> tuple[Tally, Pilot]:
    """Tally samples `first` to `stop` of a key. With `keep`, return those with a loss too.

    `totals_only` spares the solving that shares a loss between the buses and finds the weather's part in it.
    """
    system, workspace = system_of(grid)
    tally, sample = empty_tally(grid)
    steps = capacity_steps_of(grid)
    draws = _draws_of(grid, proposal)
    net_mw = np.array([grid.net_load_mw(at_rating).ravel() for at_rating in (False, True)])
    room = stop - first if keep else 0
    kept = Pilot(
        np.zeros((room, len(system.is_down)), np.bool_), np.zeros(room, np.int64), np.zeros((room, sums.FIGURES))
    )
    with highs_at_hand(workspace):
        exact_part = _Exact(steps.step_mw, steps.unit_steps, steps.derated_steps, net_mw, grid.load_mw)
        kept_count = _sample(system, workspace, draws, exact_part, tally, sample, kept, key, first, stop, totals_only)
    tally.counts[sums.SAMPLES] = stop - first
    tally.counts[sums.BY_PROPORTION :] = workspace.status[BY_PROPORTION:]
    return tally, Pilot(
        kept.is_down[:kept_count].copy(), kept.bands[:kept_count].copy(), kept.figures[:kept_count].copy()
    )


@exact_inline
def _pick(summed: Floats, draw: float) -> int:
    """Return the index that a uniform draw falls on, given cumulative chances."""
    place = 0
    for k in range(len(summed) - 1):
        place += summed[k] <= draw
    return place


@exact
def binomial(trials: int, chance: float, draws: np.uint64, first_draw: int) -> int:
    """Draw a binomial count by inversion, so that a higher chance never gives fewer.

    Many trials go in parts, so that no term underflows.
    """
    if chance <= 0.0 or chance >= 1.0:
        return trials * (chance >= 1.0)
    count = 0
    part = 0
    per_trial = np.log1p(-chance)
    while trials > 0:
        now = min(trials, max(int(min(-500 / per_trial, 1e12)), 1))
        left = uniform(draws, first_draw + (part << 32))
        term = np.exp(now * per_trial)
        down_count = 0
        while left >= term and down_count < now:
            left -= term
            term *= (now - down_count) / (down_count + 1) * chance / (1 - chance)
            down_count += 1
        count = count + down_count
        trials = trials - now
        part = part + 1
    return count


@exact_inline
def _weight(draws: _Draws, is_down: Flags, band: int) -> float:
    """Return a state's importance weight: its true chance over its chance under the mixture."""
    logs = draws.scratch[0]
    by_cuts = draws.scratch[1]
    for member in range(len(logs)):
        logs[member], by_cuts[member] = draws.log_ratios[band, member], 0.0 if draws.takes_cut[member] else 1.0
    for cut in range(len(draws.cuts)):
        if is_down[draws.cuts[cut, 0]] and is_down[draws.cuts[cut, 1]]:
            for member in range(len(logs)):
                by_cuts[member] += draws.cut_ratios[cut, member]
    for element in range(len(is_down)):
        if is_down[element]:
            for member in range(len(logs)):
                logs[member] += draws.log_odds[element, member]
    total = 0.0
    for member in range(len(logs)):
        total += by_cuts[member] * np.exp(logs[member])
    return 1 / total


@exact_inline
def _short_mw(exact_part: _Exact, system: System, weather: int, time: int) -> float:
    """Return the shortfall that convolution has already counted for this state."""
    is_down = system.is_down
    steps = 0
    unit_steps = exact_part.unit_steps[system.regime_of_hour[time % len(system.regime_of_hour)]]
    for unit in range(len(unit_steps)):
        steps += unit_steps[unit] * (not is_down[unit])
    for k in range(len(system.derated_unit)):
        unit = system.derated_unit[k]
        if is_down[len(is_down) - len(system.derated_unit) + k] and not is_down[unit]:
            steps -= max(unit_steps[unit] - exact_part.derated_steps[k], 0)
    more_load_mw = (system.load_factor[0] - 1) * exact_part.load_mw[time % len(exact_part.load_mw)]
    short_mw = float(exact_part.net_load_mw[weather, time] + more_load_mw - steps * exact_part.step_mw)
    return short_mw if short_mw > LEAST_LOSS_MW else 0.0


@exact_inline
def _beyond(shed_mw: float, exact_mw: float) -> float:
    return shed_mw - exact_mw if abs(shed_mw - exact_mw) > LEAST_LOSS_MW else 0.0


@exact_inline
def _control_variate_mw(system: System, workspace: DispatchWorkspace, time: int) -> float:
    """Return what more converters down than expected would shed, at the prices of the state with none down.

    Its mean is zero, and taking it off leaves little noise in their effect, however seldom they fail.
    """
    total_mw = 0.0
    for plant in range(len(system.plant_item)):
        expected = system.plant_converters[plant] * np.float64(system.plant_unavailability[time, plant])
        price = max(workspace.prices[workspace.items.node[system.plant_item[plant]]], 0.0)
        total_mw += price * system.plant_mw[time, plant] * (system.converters_down[plant] - expected)
    return total_mw


@exact
def _sample(
    system: System,
    workspace: DispatchWorkspace,
    draws: _Draws,
    exact_part: _Exact,
    tally: Tally,
    sample: Sample,
    kept: Pilot,
    key: int,
    first: int,
    stop: int,
    totals_only: bool,
) -> int:
    is_down = system.is_down
    figures = sample.figures
    kept_count = 0
    year_hours = len(system.regime_of_hour)
    for number in range(first, stop):
        sample_draws = stream(key, number)
        member = _pick(draws.summed_shares, uniform(sample_draws, 0))
        band = _pick(draws.summed_bands[member], uniform(sample_draws, 1))
        start = draws.band_starts[band]
        time = draws.times[start + int(uniform(sample_draws, 2) * (draws.band_starts[band + 1] - start))]
        chances = draws.outage_chances[member]
        converters_down = 0
        for element in range(len(is_down)):
            is_down[element] = uniform(sample_draws, 4 + element) < chances[element]
        if draws.takes_cut[member]:
            cut = _pick(draws.summed_cuts[member], uniform(sample_draws, 3))
            is_down[draws.cuts[cut, 0]] = is_down[draws.cuts[cut, 1]] = True
        for plant in range(len(system.plant_item)):
            chance = np.float64(system.plant_unavailability[time, plant])
            system.converters_down[plant] = binomial(
                system.plant_converters[plant], chance, sample_draws, 4 + len(is_down) + plant
            )
            converters_down += system.converters_down[plant]
        later_draw = 4 + len(is_down) + len(system.plant_item)
        for k in range(len(system.has_extra_outage)):
            extra_chance = system.extra_chances[time % len(system.extra_chances), k]
            system.has_extra_outage[k] = uniform(sample_draws, later_draw + 1 + k) < extra_chance
        level = _pick(draws.levels[1], uniform(sample_draws, later_draw))
        system.load_factor[0] = draws.levels[0, level]
        set_elements(system, workspace, time % year_hours)
        set_hours(system, workspace, time, 1, AS_IT_IS)
        shed_mw = least_shed_mw(workspace)
        exact_mw = _short_mw(exact_part, system, 0, time)
        if shed_mw == 0.0 and exact_mw == 0.0:
            continue

        hours = year_hours * draws.levels[2, level] * _weight(draws, is_down, band)
        if shed_mw > 0.0:
            if not totals_only:
                share_fairly(workspace)
            note_loss(system, workspace, sample, time, shed_mw, hours)
        figures[sums.MORE_ENERGY] = hours * _beyond(shed_mw, exact_mw)
        figures[sums.MORE_HOURS] = figures[sums.HOURS] - hours * (exact_mw > 0.0)
        if len(system.plant_item):
            perfect_mw = shed_mw
            if converters_down:
                set_hours(system, workspace, time, 1, PERFECT_CONVERTERS)
                perfect_mw = least_shed_mw(workspace)
            control_mw = _control_variate_mw(system, workspace, time) if perfect_mw > 0.0 else 0.0
            figures[sums.MORE_ENERGY] -= hours * control_mw
            figures[sums.BY_CONVERTERS] = hours * (_beyond(shed_mw, perfect_mw) - control_mw)
            if not totals_only:
                set_hours(system, workspace, time, 1, PERFECT_WEATHER)
                at_rating_mw = least_shed_mw(workspace) - _short_mw(exact_part, system, 1, time)
                figures[sums.BY_WEATHER] = hours * _beyond(perfect_mw - exact_mw, at_rating_mw)
        note_time(tally, time, figures[sums.MORE_ENERGY], figures[sums.MORE_HOURS])
        if kept_count < len(kept.bands):
            kept.bands[kept_count] = band
            for element in range(len(is_down)):
                kept.is_down[kept_count, element] = is_down[element]
            for figure in range(len(figures)):
                kept.figures[kept_count, figure] = figures[figure]
            kept_count += 1
        close_sample(tally, sample, time // year_hours)
    return kept_count
