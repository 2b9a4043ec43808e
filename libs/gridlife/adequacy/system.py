"""Hold a grid as arrays for compiled code, and set a state from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridlife.adequacy.dispatch import items_of
from gridlife.adequacy.dual_simplex import MOST_ROWS, simplex_for
from gridlife.adequacy.elements import (
    common_cause_pairs,
    deratings_of,
    elements_of,
    extra_outage_chances,
    maintenance_regimes,
)
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.network import network_of
from gridlife.adequacy.shedding import DispatchWorkspace, set_line, workspace_of
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import exact_inline

#: Plants as they are; with converters that never fail; and also at their rating in any weather.
AS_IT_IS, PERFECT_CONVERTERS, PERFECT_WEATHER = range(3)


class System(NamedTuple):
    """This is a grid as arrays. Supply is placed by item. A time is an hour of a weather year: year · hours + hour."""

    unit_item: Integers
    #: By regime of maintenance and unit, with nothing for a unit whose capacity is given by the hour.
    unit_mw: Floats
    regime_of_hour: Integers
    #: By link, its limits forwards and backwards.
    link_mw: Floats
    common_cause_pairs: Integers
    derated_unit: Integers
    derated_mw: Floats
    #: The units whose capacity is given by the hour: that by time, and the derating of each or -1.
    hourly_unit: Integers
    hourly_mw: Floats
    hourly_derating: Integers
    #: The units whose outage rate is given by the hour; and by time, their chance of an outage beyond their least rate.
    hourly_rate_unit: Integers
    extra_chances: Floats
    load_area: Integers
    load_share: Floats
    area_load_mw: Floats
    series_item: Integers
    #: By time and series.
    series_mw: Floats
    plant_item: Integers
    plant_converters: Integers
    plant_rated_mw: Floats
    #: By time and plant, as is the next.
    plant_mw: NDArray[np.float32]
    plant_unavailability: NDArray[np.float32]
    #: The state: which elements are down, the MW of units at each item, and each plant's converters that are down.
    is_down: Flags
    units_up_mw: Floats
    converters_down: Integers
    #: Which of those units have such an outage; which units and branches are out for any reason; and the load's level.
    has_extra_outage: Flags
    is_out: Flags
    load_factor: Floats


def load_buses(grid: Grid) -> Integers:
    return np.flatnonzero(grid.load_shares > 0)


def by_time(grid: Grid, name: str) -> NDArray[np.float32]:
    """Return one of the plants' arrays, by time and plant."""
    by_plant = np.array([getattr(plant, name) for plant in grid.plants], np.float32)
    return np.ascontiguousarray(by_plant.reshape(len(by_plant), grid.weather_years * grid.hours).T)


def _columns(grid: Grid, by_time: Sequence[Floats]) -> Floats:
    """Stack arrays by time as columns. Those of one year are repeated only if another has more."""
    times = max((len(values) for values in by_time), default=grid.hours)
    return np.array(np.reshape([np.resize(values, times) for values in by_time], (-1, times)).T, np.float64, order="C")


def system_of(grid: Grid, most_rows: int = MOST_ROWS) -> tuple[System, DispatchWorkspace]:
    lines = [branch for branch in grid.branches if branch.reactance_pu is not None]
    links = [branch for branch in grid.branches if branch.reactance_pu is None]
    net, node_of = network_of(len(grid.bus_ids), lines)
    unit_buses = np.array([unit.bus for unit in grid.units], np.int64)
    series_buses = np.array([series.bus for series in grid.series], np.int64)
    plant_buses = np.array([plant.bus for plant in grid.plants], np.int64)
    stores = np.array([store.bus for store in grid.storage], np.int64)
    supply = np.unique(np.concatenate([unit_buses, series_buses, plant_buses]))
    loads = load_buses(grid)
    ends = np.array([(link.from_bus, link.to_bus) for link in links], np.int64).reshape(-1, 2)
    items = items_of(node_of[supply], node_of[loads], node_of[ends], node_of[stores])
    regime_of_hour, unit_mw = maintenance_regimes(grid)
    derated = [part.unit for part in deratings_of(grid)]
    hourly = {k: unit.hourly_mw for k, unit in enumerate(grid.units) if unit.hourly_mw is not None}
    with_hourly_rates = [k for k, unit in enumerate(grid.units) if unit.hourly_rates is not None]
    unit_mw[:, list(hourly)] = 0
    limits_mw = [(link.rating_mw, link.rating_mw if link.reverse_mw is None else link.reverse_mw) for link in links]
    system = System(
        unit_item=np.searchsorted(supply, unit_buses),
        unit_mw=unit_mw,
        regime_of_hour=regime_of_hour,
        link_mw=np.array(limits_mw, np.float64).reshape(-1, 2),
        common_cause_pairs=common_cause_pairs(grid),
        derated_unit=np.array(derated, np.int64),
        derated_mw=np.array([grid.units[k].derated_mw for k in derated], np.float64),
        hourly_unit=np.array(list(hourly), np.int64),
        hourly_mw=_columns(grid, [mw * np.resize(grid.in_service(grid.units[k]), len(mw)) for k, mw in hourly.items()]),
        hourly_derating=np.array([derated.index(k) if k in derated else -1 for k in hourly], np.int64),
        hourly_rate_unit=np.array(with_hourly_rates, np.int64),
        extra_chances=_columns(grid, [extra_outage_chances(grid.units[k]) for k in with_hourly_rates]),
        load_area=np.array(grid.bus_areas[loads], np.int64),
        load_share=np.array(grid.load_shares[loads], np.float64),
        area_load_mw=np.array(grid.area_load_mw, np.float64, order="C"),
        series_item=np.searchsorted(supply, series_buses),
        series_mw=_columns(grid, [series.output_mw for series in grid.series]),
        plant_item=np.searchsorted(supply, plant_buses),
        plant_converters=np.array([plant.converters for plant in grid.plants], np.int64),
        plant_rated_mw=np.array([plant.rated_mw for plant in grid.plants], np.float64),
        plant_mw=by_time(grid, "output_mw"),
        plant_unavailability=by_time(grid, "unavailability"),
        is_down=np.zeros(len(elements_of(grid)), np.bool_),
        units_up_mw=np.zeros(len(supply)),
        converters_down=np.zeros(len(grid.plants), np.int64),
        has_extra_outage=np.zeros(len(with_hourly_rates), np.bool_),
        is_out=np.zeros(len(grid.units) + len(grid.branches), np.bool_),
        load_factor=np.ones(1),
    )
    simplex = simplex_for(items, len(node_of), grid.bus_loads_mw()[loads], most_rows)
    return system, workspace_of(net, items, simplex)


@exact_inline
def set_elements(system: System, workspace: DispatchWorkspace, hour: int) -> None:
    """Bring the units' sums, the lines and the links in line with the state, at an hour of the year."""
    units = len(system.unit_item)
    lines = len(workspace.net.is_up)
    items = workspace.items
    is_out = system.is_out
    for element in range(len(is_out)):
        is_out[element] = system.is_down[element]
    for pair in range(len(system.common_cause_pairs)):
        is_out[system.common_cause_pairs[pair, 1]] |= system.is_down[system.common_cause_pairs[pair, 0]]
    for k in range(len(system.has_extra_outage)):
        is_out[system.hourly_rate_unit[k]] |= system.has_extra_outage[k]
    unit_mw = system.unit_mw[system.regime_of_hour[hour]]
    up_mw = system.units_up_mw
    for item in range(len(up_mw)):
        up_mw[item] = 0.0
    for unit in range(units):
        up_mw[np.uint64(system.unit_item[unit])] += unit_mw[unit] * (not is_out[unit])
    for k in range(len(system.derated_unit)):
        unit = system.derated_unit[k]
        if _is_derated(system, k) and not is_out[unit]:
            item = system.unit_item[unit]
            up_mw[item] = max(up_mw[item] - max(unit_mw[unit] - system.derated_mw[k], 0.0), 0.0)
    for line in range(lines):
        if workspace.net.is_up[line] == is_out[units + line]:
            set_line(workspace, line, not is_out[units + line])
    for link in range(len(system.link_mw)):
        is_up = not is_out[units + lines + link]
        items.upper_mw[items.first_link + link] = system.link_mw[link, 0] if is_up else 0.0
        items.lower_mw[items.first_link + link] = -system.link_mw[link, 1] if is_up else 0.0


@exact_inline
def _is_derated(system: System, derating: int) -> bool:
    return bool(system.is_down[len(system.is_down) - len(system.derated_unit) + derating])


@exact_inline
def _least(by_time: Floats, column: int, first: int, hours: int) -> float:
    least = by_time[first, column]
    for later in range(first + 1, first + hours):
        least = min(least, by_time[later, column])
    return float(least)


@exact_inline
def set_hours(system: System, workspace: DispatchWorkspace, time: int, hours: int, plants_are: int) -> float:
    """Set the least supply and the highest load of some hours in a row. Return the load less the supply."""
    items = workspace.items
    first = time % len(system.area_load_mw)
    for item in range(items.first_load):
        items.upper_mw[item] = system.units_up_mw[item]
    of_series = time % len(system.series_mw)
    of_units = time % len(system.hourly_mw)
    for series in range(len(system.series_item)):
        items.upper_mw[system.series_item[series]] += _least(system.series_mw, series, of_series, hours)
    for k in range(len(system.hourly_unit)):
        unit = system.hourly_unit[k]
        derating = system.hourly_derating[k]
        least_mw = _least(system.hourly_mw, k, of_units, hours)
        if derating >= 0 and _is_derated(system, derating):
            least_mw = min(least_mw, system.derated_mw[derating])
        items.upper_mw[system.unit_item[unit]] += least_mw * (not system.is_out[unit])
    for plant in range(len(system.plant_item)):
        least_mw = np.float64(system.plant_mw[time, plant])
        for later in range(time + 1, time + hours):
            least_mw = min(least_mw, system.plant_mw[later, plant])
        working = system.plant_converters[plant] - system.converters_down[plant] * (plants_are == AS_IT_IS)
        each_mw = system.plant_rated_mw[plant] if plants_are == PERFECT_WEATHER else least_mw
        items.upper_mw[system.plant_item[plant]] += working * each_mw
    highest = first
    for hour in range(first + 1, first + hours):
        if system.area_load_mw[hour, 0] > system.area_load_mw[highest, 0]:
            highest = hour
    short_mw = 0.0
    for load in range(len(system.load_share)):
        demand_mw = system.load_share[load] * system.area_load_mw[highest, np.uint64(system.load_area[load])]
        demand_mw *= system.load_factor[0]
        items.lower_mw[items.first_load + load] = -demand_mw
        short_mw += demand_mw
    for item in range(items.first_load):
        short_mw -= items.upper_mw[item]
    return short_mw
