"""A grid as arrays for compiled code, and how a state is set from them.

Elements are what can fail singly: the units, then the lines, then the DC links.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridlife.adequacy.dispatch import items_of
from gridlife.adequacy.dual_simplex import MOST_ROWS, simplex_for
from gridlife.adequacy.grid import Branch, Grid, Unit
from gridlife.adequacy.network import network_of
from gridlife.adequacy.shedding import Desk, desk_of, set_line
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import exact_inline

#: Plants as they are; with converters that never fail; and also at their rating in any weather.
AS_IT_IS, PERFECT_CONVERTERS, PERFECT_WEATHER = range(3)


class System(NamedTuple):
    """Supply is placed by item. A time is an hour of a weather year: year · hours + hour."""

    unit_item: Integers
    unit_mw: Floats
    link_mw: Floats
    load_area: Integers
    load_share: Floats
    area_load_mw: Floats
    series_item: Integers
    #: By hour and series.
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


def elements_of(grid: Grid) -> list[Unit | Branch]:
    return [*grid.units, *sorted(grid.branches, key=lambda branch: branch.reactance_pu is None)]


def load_buses(grid: Grid) -> Integers:
    return np.flatnonzero(grid.load_shares > 0)


def by_time(grid: Grid, name: str) -> NDArray[np.float32]:
    """One of the plants' arrays, by time and plant."""
    by_plant = np.array([getattr(plant, name) for plant in grid.plants], np.float32)
    return np.ascontiguousarray(by_plant.reshape(len(by_plant), grid.weather_years * grid.hours).T)


def system_of(grid: Grid, most_rows: int = MOST_ROWS) -> tuple[System, Desk]:
    lines, links = ([branch for branch in grid.branches if (branch.reactance_pu is None) == dc] for dc in (False, True))
    net, node_of = network_of(len(grid.bus_ids), lines)
    unit_buses, series_buses, plant_buses, stores = (
        np.array([element.bus for element in kind], np.int64)
        for kind in (grid.units, grid.series, grid.plants, grid.storage)
    )
    supply, loads = np.unique(np.concatenate([unit_buses, series_buses, plant_buses])), load_buses(grid)
    ends = np.array([(link.from_bus, link.to_bus) for link in links], np.int64).reshape(-1, 2)
    items = items_of(node_of[supply], node_of[loads], node_of[ends], node_of[stores])
    system = System(
        np.searchsorted(supply, unit_buses),
        np.array([unit.capacity_mw for unit in grid.units], np.float64),
        np.array([link.rating_mw for link in links], np.float64),
        np.array(grid.bus_areas[loads], np.int64),
        np.array(grid.load_shares[loads], np.float64),
        np.array(grid.area_load_mw, np.float64, order="C"),
        np.searchsorted(supply, series_buses),
        np.array(np.reshape([series.output_mw for series in grid.series], (-1, grid.hours)).T, np.float64, order="C"),
        np.searchsorted(supply, plant_buses),
        np.array([plant.converters for plant in grid.plants], np.int64),
        np.array([plant.rated_mw for plant in grid.plants], np.float64),
        by_time(grid, "output_mw"),
        by_time(grid, "unavailability"),
        np.zeros(len(grid.units) + len(grid.branches), np.bool_),
        np.zeros(len(supply)),
        np.zeros(len(grid.plants), np.int64),
    )
    return system, desk_of(net, items, simplex_for(items, len(node_of), grid.bus_loads_mw()[loads], most_rows))


@exact_inline
def set_elements(system: System, desk: Desk) -> None:
    """Bring the units' sums, the lines and the links in line with `is_down`."""
    units, lines, items = len(system.unit_mw), len(desk.net.is_up), desk.items
    for item in range(len(system.units_up_mw)):
        system.units_up_mw[item] = 0.0
    for unit in range(units):
        system.units_up_mw[np.uint64(system.unit_item[unit])] += system.unit_mw[unit] * (not system.is_down[unit])
    for line in range(lines):
        if desk.net.is_up[line] == system.is_down[units + line]:
            set_line(desk, line, not system.is_down[units + line])
    for link in range(len(system.link_mw)):
        limit_mw = 0.0 if system.is_down[units + lines + link] else system.link_mw[link]
        items.lower_mw[items.first_link + link], items.upper_mw[items.first_link + link] = -limit_mw, limit_mw


@exact_inline
def set_hours(system: System, desk: Desk, time: int, hours: int, plants_are: int) -> float:
    """Set the least supply and the highest load of some hours in a row. Returns the load less the supply."""
    items, first = desk.items, time % len(system.area_load_mw)
    for item in range(items.first_load):
        items.upper_mw[item] = system.units_up_mw[item]
    for series in range(len(system.series_item)):
        least_mw = system.series_mw[first, series]
        for hour in range(first + 1, first + hours):
            least_mw = min(least_mw, system.series_mw[hour, series])
        items.upper_mw[system.series_item[series]] += least_mw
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
        items.lower_mw[items.first_load + load] = -demand_mw
        short_mw += demand_mw
    for item in range(items.first_load):
        short_mw -= items.upper_mw[item]
    return short_mw
