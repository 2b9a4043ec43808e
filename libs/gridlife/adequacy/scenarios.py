"""A scenario says what a study changes in a grid."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from gridlife.adequacy.grid import Branch, Grid, Outages, Storage, Unit, plain_id
from gridlife.catalog.designs import Topology
from gridlife.core.errors import InputError, suggestion
from gridlife.core.schema import Model, NonNegative, Positive


class _Added(Model):
    name: Annotated[str, Field(min_length=1)]


class Battery(_Added):
    bus: str
    power_mw: Positive
    energy_mwh: Positive
    round_trip_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.85


class NewUnit(_Added):
    bus: str
    capacity_mw: Positive
    forced_outage_rate: Annotated[float, Field(ge=0, le=1)]
    repair_h: Positive | None = None
    maintenance_weeks: Annotated[float, Field(ge=0, le=52)] = 0.0
    #: With `--year` and in a plan, it does not exist before this year.
    first_year: int = 0


class NewLine(_Added):
    from_bus: str
    to_bus: str
    #: On the case's base. Null makes it a DC link.
    reactance_pu: Positive | None
    rating_mw: Positive
    outages_per_year: NonNegative
    repair_h: Positive
    first_year: int = 0


class DemandResponse(_Added):
    bus: str
    power_mw: Positive
    hours_per_day: Annotated[float, Field(gt=0, le=24)]


class Hydro(_Added):
    bus: str
    power_mw: Positive
    #: What it can give against a loss of load in each period of `days`.
    energy_mwh: Positive
    days: Annotated[float, Field(ge=1, le=366)]


class Scenario(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)] = "base"
    #: Ids, or patterns with * and ?. Only converters that have a bus count.
    converters: tuple[str, ...] = ("*",)
    #: Units, series, storage and branches that are taken out.
    retire: tuple[str, ...] = ()
    topology: Topology | None = None
    load_factor: Annotated[float, Field(gt=0, le=100)] = 1.0
    storage: tuple[Battery, ...] = ()
    units: tuple[NewUnit, ...] = ()
    lines: tuple[NewLine, ...] = ()
    demand_response: tuple[DemandResponse, ...] = ()
    hydro: tuple[Hydro, ...] = ()


def bus_named(grid: Grid, bus_id: str, place: str) -> int:
    plain = plain_id(bus_id.strip())
    if plain not in grid.bus_ids:
        raise InputError(f"{place}: {grid.name} has no bus {bus_id!r}. {suggestion(plain, grid.bus_ids)}")
    return grid.bus_ids.index(plain)


def changed(grid: Grid, scenario: Scenario) -> Grid:
    """Return the grid with all the scenario's changes but its plants."""
    place = f"Scenario {scenario.name!r}"
    known = [element.name for kind in (grid.units, grid.series, grid.storage, grid.branches) for element in kind]
    unknown = [name for name in scenario.retire if name not in known]
    if unknown:
        raise InputError(
            f"{place}: retire: {grid.name} has nothing named {unknown[0]!r}. {suggestion(unknown[0], known)}"
        )
    new = [*scenario.units, *scenario.lines, *scenario.demand_response, *scenario.hydro]
    names = [*(name for name in known if name not in scenario.retire), *(element.name for element in new)]
    taken = [element.name for element in new if names.count(element.name) > 1]
    if taken:
        raise InputError(f"{place}: the name {taken[0]!r} is taken. Choose another, or retire the one that has it.")
    return replace(
        grid,
        area_load_mw=grid.area_load_mw * scenario.load_factor,
        units=(*(unit for unit in grid.units if unit.name not in scenario.retire), *_units(grid, scenario, place)),
        series=tuple(series for series in grid.series if series.name not in scenario.retire),
        branches=(
            *(line for line in grid.branches if line.name not in scenario.retire),
            *_lines(grid, scenario, place),
        ),
        storage=(
            *(store for store in grid.storage if store.name not in scenario.retire),
            *_stores(grid, scenario, place),
        ),
    )


def _units(grid: Grid, scenario: Scenario, place: str) -> Iterator[Unit]:
    for unit in scenario.units:
        outages = Outages(unit.forced_outage_rate, unit.repair_h or math.nan, "the scenario")
        added = Unit(unit.name, bus_named(grid, unit.bus, place), unit.capacity_mw, outages)
        yield added._replace(maintenance_weeks=unit.maintenance_weeks, first_year=unit.first_year)


def _lines(grid: Grid, scenario: Scenario, place: str) -> Iterator[Branch]:
    for line in scenario.lines:
        start = bus_named(grid, line.from_bus, place)
        end = bus_named(grid, line.to_bus, place)
        if start == end:
            raise InputError(f"{place}: the line {line.name!r} starts and ends at the same bus.")
        outages = Outages.from_rate(line.outages_per_year, line.repair_h, "the scenario")
        yield Branch(line.name, start, end, line.reactance_pu, line.rating_mw, outages, first_year=line.first_year)


def _stores(grid: Grid, scenario: Scenario, place: str) -> Iterator[Storage]:
    for store in scenario.storage:
        bus = bus_named(grid, store.bus, place)
        yield Storage(store.name, bus, store.power_mw, store.energy_mwh, store.round_trip_efficiency)
    for relief in scenario.demand_response:
        bus = bus_named(grid, relief.bus, place)
        energy_mwh = relief.power_mw * relief.hours_per_day
        yield Storage(relief.name, bus, relief.power_mw, energy_mwh, round_trip_efficiency=1.0, refill_h=24.0)
    for dam in scenario.hydro:
        bus = bus_named(grid, dam.bus, place)
        yield Storage(dam.name, bus, dam.power_mw, dam.energy_mwh, round_trip_efficiency=1.0, refill_h=24 * dam.days)
