"""What a study changes in a grid."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from gridlife.adequacy.grid import Grid, Storage, plain_id
from gridlife.catalog.designs import Topology
from gridlife.core.errors import InputError, suggestion
from gridlife.core.schema import Model, Positive


class Battery(Model):
    name: Annotated[str, Field(min_length=1)]
    bus: str
    power_mw: Positive
    energy_mwh: Positive
    round_trip_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.85


class Scenario(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)] = "base"
    #: Ids, or patterns with * and ?. Only converters that have a bus count.
    converters: tuple[str, ...] = ("*",)
    #: Units, series, storage and branches that are taken out.
    retire: tuple[str, ...] = ()
    topology: Topology | None = None
    load_factor: Annotated[float, Field(gt=0, le=100)] = 1.0
    storage: tuple[Battery, ...] = ()


def bus_named(grid: Grid, bus_id: str, place: str) -> int:
    if (plain := plain_id(bus_id.strip())) not in grid.bus_ids:
        raise InputError(f"{place}: {grid.name} has no bus {bus_id!r}. {suggestion(plain, grid.bus_ids)}")
    return grid.bus_ids.index(plain)


def changed(grid: Grid, scenario: Scenario) -> Grid:
    """All but the scenario's plants."""
    place = f"Scenario {scenario.name!r}"
    known = [element.name for kind in (grid.units, grid.series, grid.storage, grid.branches) for element in kind]
    if unknown := [name for name in scenario.retire if name not in known]:
        raise InputError(
            f"{place}: retire: {grid.name} has nothing named {unknown[0]!r}. {suggestion(unknown[0], known)}"
        )
    added = (
        Storage(
            store.name, bus_named(grid, store.bus, place), store.power_mw, store.energy_mwh, store.round_trip_efficiency
        )
        for store in scenario.storage
    )
    return replace(
        grid,
        area_load_mw=grid.area_load_mw * scenario.load_factor,
        units=tuple(unit for unit in grid.units if unit.name not in scenario.retire),
        series=tuple(series for series in grid.series if series.name not in scenario.retire),
        branches=tuple(branch for branch in grid.branches if branch.name not in scenario.retire),
        storage=(*(store for store in grid.storage if store.name not in scenario.retire), *added),
    )
