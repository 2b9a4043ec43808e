"""Simulate whole years, hour by hour, each on its own random numbers and from a state drawn at random.

Times to failure and repair are exponential, and the state is read on the hour. Between two changes, a dispatch that
serves the highest load from the least supply serves every hour, scaled down. So most hours need no solving.
"""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy import tally as sums
from gridlife.adequacy.elements import elements_of
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.shedding import BY_PROPORTION, DispatchWorkspace, highs_at_hand, least_shed_mw, share_fairly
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
from gridlife.core.compiled import as_int, exact, exact_inline
from gridlife.core.errors import InputError
from gridlife.core.random import stream, uniform

#: These are the columns of `stores`, which has a row for each store.
_POWER, _ENERGY, _EFFICIENCY, _REFILL_H, _STORED, _FILLED_AT = range(6)


class _Clocks(NamedTuple):
    """There is a clock for each element, and then for each converter."""

    unavailability: Floats
    repair_h: Floats
    #: Each converter's plant; and by weather year, plant and hour, the failures expected of one by then.
    plant: Integers
    hazard: Floats
    is_down: Flags
    changes_at_h: Floats
    draws_used: Integers
    #: The clocks that change at each hour, as linked lists.
    first_at: Integers
    next_at: Integers
    #: By time, the hours until maintenance or a unit's outage rate may change the state.
    steady_hours: Integers
    #: By level of the load, its factor and the sum of the chances.
    levels: Floats


def check_repair_times(grid: Grid) -> None:
    for element in elements_of(grid):
        can_fail = 0 < element.outages.unavailability < 1 or getattr(element, "hourly_rates", None) is not None
        if can_fail and not element.outages.repair_h > 0:
            fault = f"{element.name} has no repair time, which --method sequential needs."
            if grid.storage:
                fault += " Only that method counts storage. Give the time, or --method nonsequential to leave it out."
            raise InputError(fault)


def simulate_years(grid: Grid, key: int, first: int, stop: int) -> Tally:
    """Tally the years `first` to `stop` of a key."""
    system, workspace = system_of(grid)
    tally, sample = empty_tally(grid)
    outages = [element.outages for element in elements_of(grid)]
    plant = np.repeat(np.arange(len(grid.plants)), system.plant_converters)
    hazard = np.zeros((grid.weather_years, len(grid.plants), grid.hours + 1))
    for k, farm in enumerate(grid.plants):
        hazard[:, k, 1:] = farm.failures_per_h.cumsum(axis=1, dtype=np.float64)
    count = len(outages) + len(plant)
    factors, chances = grid.load_levels()
    converter_repair_h = np.array([farm.repair_h for farm in grid.plants])[plant]
    clocks = _Clocks(
        unavailability=np.array([outage.unavailability for outage in outages], np.float64),
        repair_h=np.append([outage.repair_h for outage in outages], converter_repair_h),
        plant=plant,
        hazard=hazard,
        is_down=np.zeros(count, np.bool_),
        changes_at_h=np.zeros(count),
        draws_used=np.zeros(count, np.int64),
        first_at=np.zeros(grid.hours, np.int64),
        next_at=np.zeros(count, np.int64),
        steady_hours=_steady_hours(system),
        levels=np.array([factors, chances.cumsum()]),
    )
    store_rows = [
        (store.power_mw, store.energy_mwh, store.round_trip_efficiency, store.refill_h, 0, 0) for store in grid.storage
    ]
    stores = np.array(store_rows, np.float64).reshape(-1, 6)
    with highs_at_hand(workspace):
        _simulate(system, workspace, clocks, stores, tally, sample, key, first, stop)
    tally.counts[sums.SAMPLES] = stop - first
    tally.counts[sums.BY_PROPORTION :] = workspace.status[BY_PROPORTION:]
    return tally


def _steady_hours(system: System) -> Integers:
    is_exposed = system.extra_chances.any(axis=1)
    times = np.arange(len(system.extra_chances))
    may_change = np.diff(np.resize(system.regime_of_hour, len(times)), prepend=-1) != 0
    changes = np.append(np.flatnonzero(may_change | is_exposed | np.roll(is_exposed, 1)), len(times))
    return np.asarray(changes[np.searchsorted(changes, times, "right")] - times)


@exact
def _simulate(
    system: System,
    workspace: DispatchWorkspace,
    clocks: _Clocks,
    stores: Floats,
    tally: Tally,
    sample: Sample,
    key: int,
    first: int,
    stop: int,
) -> None:
    figures = sample.figures
    for year in range(first, stop):
        draws = stream(key, year)
        _run_year(system, workspace, clocks, stores, tally, sample, draws, as_int(AS_IT_IS))
        if figures[sums.HOURS] == 0:
            continue
        figures[sums.MORE_ENERGY], figures[sums.MORE_HOURS] = figures[sums.ENERGY], figures[sums.HOURS]
        if len(clocks.plant):
            perfect_mwh = _run_year(system, workspace, clocks, stores, tally, sample, draws, as_int(PERFECT_CONVERTERS))
            at_rating_mwh = _run_year(system, workspace, clocks, stores, tally, sample, draws, as_int(PERFECT_WEATHER))
            figures[sums.BY_CONVERTERS] = figures[sums.ENERGY] - perfect_mwh
            figures[sums.BY_WEATHER] = perfect_mwh - at_rating_mwh
        close_sample(tally, sample, _weather_of(clocks, draws))


@exact_inline
def _weather_of(clocks: _Clocks, draws: np.uint64) -> int:
    return int(uniform(draws, 0) * len(clocks.hazard))


@exact_inline
def _draw_extra_outages(system: System, clocks: _Clocks, draws: np.uint64, time: int) -> None:
    """Draw the outages of units whose rate is given by the hour, beyond what their least rate explains.

    A unit's draw holds for one repair time, so each hour has its given rate and outages still last.
    """
    for k in range(len(system.has_extra_outage)):
        spell = int(time / max(clocks.repair_h[system.hourly_rate_unit[k]], 1.0) + uniform(draws, 2 + k))
        draw = uniform(draws, ((len(clocks.is_down) + k + 1) << 24) + spell)
        system.has_extra_outage[k] = draw < system.extra_chances[time % len(system.extra_chances), k]


@exact_inline
def _draw(clocks: _Clocks, draws: np.uint64, clock: int) -> float:
    clocks.draws_used[clock] += 1
    return uniform(draws, ((clock + 1) << 24) + clocks.draws_used[clock])


@exact_inline
def _schedule_change(clocks: _Clocks, draws: np.uint64, weather: int, clock: int) -> None:
    """Set the time of a clock's next change, and file it under the first hour that will see it."""
    now_h = clocks.changes_at_h[clock]
    exposure = -np.log(1 - _draw(clocks, draws, clock))
    hours = len(clocks.first_at)
    if clock < len(clocks.unavailability):
        chance = clocks.unavailability[clock]
        if chance <= 0.0 or chance >= 1.0:
            return
        then_h = now_h + exposure * clocks.repair_h[clock] * (1.0 if clocks.is_down[clock] else (1 - chance) / chance)
    elif clocks.is_down[clock]:
        then_h = now_h + exposure * clocks.repair_h[clock]
    else:
        hazard = clocks.hazard[weather, clocks.plant[clock - len(clocks.unavailability)]]
        low = int(now_h)
        high = hours
        wanted = hazard[low] + (now_h - low) * (hazard[low + 1] - hazard[low]) + exposure
        if wanted >= hazard[high]:
            return
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if hazard[middle] <= wanted else (low, middle)
        then_h = low + (wanted - hazard[low]) / (hazard[high] - hazard[low])
    if then_h <= hours - 1:
        hour = int(np.ceil(then_h))
        clocks.changes_at_h[clock], clocks.next_at[clock], clocks.first_at[hour] = then_h, clocks.first_at[hour], clock


@exact_inline
def _set_clock(system: System, clocks: _Clocks, clock: int, is_down: bool) -> None:
    if clock < len(system.is_down):
        system.is_down[clock] = is_down
    else:
        change = np.int64(is_down) - np.int64(clocks.is_down[clock])
        system.converters_down[clocks.plant[clock - len(system.is_down)]] += change
    clocks.is_down[clock] = is_down


@exact
def _start_year(system: System, clocks: _Clocks, draws: np.uint64, weather: int, converters_fail: bool) -> None:
    hours = len(clocks.first_at)
    elements = len(system.is_down)
    for hour in range(hours):
        clocks.first_at[hour] = -1
    for clock in range(len(clocks.is_down) if converters_fail else elements):
        clocks.draws_used[clock] = 0
        clocks.changes_at_h[clock] = 0.0
        if clock < elements:
            chance = clocks.unavailability[clock]
        else:
            chance = np.float64(system.plant_unavailability[weather * hours, clocks.plant[clock - elements]])
        _set_clock(system, clocks, clock, _draw(clocks, draws, clock) < chance)
        _schedule_change(clocks, draws, weather, clock)


@exact
def _run_year(
    system: System,
    workspace: DispatchWorkspace,
    clocks: _Clocks,
    stores: Floats,
    tally: Tally,
    sample: Sample,
    draws: np.uint64,
    plants_are: int,
) -> float:
    """Simulate a year, and return the energy unserved. Only a year with the plants as they are goes into the sample."""
    hours = len(clocks.first_at)
    weather = _weather_of(clocks, draws)
    system.load_factor[0] = clocks.levels[0, np.searchsorted(clocks.levels[1, :-1], uniform(draws, 1))]
    _start_year(system, clocks, draws, weather, plants_are == AS_IT_IS)
    for store in range(len(stores)):
        stores[store, _STORED] = stores[store, _ENERGY]
        stores[store, _FILLED_AT] = 0.0
    hour = 0
    total_mwh = 0.0
    last_loss = -25
    all_full = True
    while hour < hours:
        while clocks.first_at[hour] >= 0:
            clock = clocks.first_at[hour]
            clocks.first_at[hour] = clocks.next_at[clock]
            _set_clock(system, clocks, clock, not clocks.is_down[clock])
            _schedule_change(clocks, draws, weather, clock)
        _draw_extra_outages(system, clocks, draws, weather * hours + hour)
        set_elements(system, workspace, hour)
        steady_hours = clocks.steady_hours[(weather * hours + hour) % len(clocks.steady_hours)]
        until = hour + 1
        latest = min(hour + steady_hours, hours)
        while until < latest and clocks.first_at[until] < 0:
            until += 1
        span = until - hour
        while hour < until:
            # Areas that rise and fall apart do not scale together.
            span = min(span, until - hour) if all_full and system.area_load_mw.shape[1] == 1 else 1
            short_mw = set_hours(system, workspace, weather * hours + hour, span, plants_are)
            if span > 1:
                if short_mw <= 0.0 and least_shed_mw(workspace) == 0.0:
                    hour = hour + span
                    span = 2 * span
                else:
                    span = (span + 1) // 2
                continue
            _offer_storage(workspace, stores, hour)
            shed_mw = least_shed_mw(workspace)
            if shed_mw > 0.0 and plants_are == AS_IT_IS:
                _note_hour(system, workspace, tally, sample, weather * hours + hour, shed_mw)
                sample.figures[sums.EVENTS] += hour > last_loss + 1
                sample.figures[sums.DAYS] += hour // 24 > last_loss // 24
                last_loss = hour
            all_full = _settle_storage(workspace, stores)
            hour = hour + 1
            span = 1 if shed_mw > 0.0 else 2
            total_mwh = total_mwh + shed_mw
    return total_mwh


@exact
def _note_hour(
    system: System, workspace: DispatchWorkspace, tally: Tally, sample: Sample, time: int, shed_mw: float
) -> None:
    share_fairly(workspace)
    note_loss(system, workspace, sample, time, shed_mw, 1.0)
    note_time(tally, time, shed_mw, 1.0)


@exact_inline
def _offer_storage(workspace: DispatchWorkspace, stores: Floats, hour: int) -> None:
    """Set the bounds on each store's discharging and charging for this hour."""
    items = workspace.items
    for k in range(len(stores)):
        refill_h = stores[k, _REFILL_H]
        if refill_h > 0 and hour >= stores[k, _FILLED_AT] + refill_h:
            stores[k, _STORED] = stores[k, _ENERGY]
            stores[k, _FILLED_AT] = hour // refill_h * refill_h
        room_mw = 0.0 if refill_h > 0 else (stores[k, _ENERGY] - stores[k, _STORED]) / stores[k, _EFFICIENCY]
        items.upper_mw[items.first_store + k] = min(stores[k, _POWER], stores[k, _STORED])
        items.lower_mw[items.first_store + len(stores) + k] = -min(stores[k, _POWER], room_mw)


@exact_inline
def _settle_storage(workspace: DispatchWorkspace, stores: Floats) -> bool:
    """Take the hour's use from each store, and withdraw the offer. Return whether all are full."""
    items = workspace.items
    all_full = True
    for k in range(len(stores)):
        out = items.first_store + k
        into = items.first_store + len(stores) + k
        stored_mwh = stores[k, _STORED] - items.value_mw[out] - stores[k, _EFFICIENCY] * items.value_mw[into]
        is_full = stored_mwh > stores[k, _ENERGY] - 1e-9
        stores[k, _STORED] = stores[k, _ENERGY] if is_full else max(stored_mwh, 0.0)
        items.upper_mw[out] = items.lower_mw[into] = 0.0
        all_full &= is_full or stores[k, _REFILL_H] > 0
    return all_full
