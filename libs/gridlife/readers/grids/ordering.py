"""Put a grid in an order of its own, so that no result depends on the order of a case's rows."""

import re
from dataclasses import replace

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Outages, Storage, Unit


def _natural(name: str) -> list[tuple[int, str]]:
    """Return a key by which names sort as people expect, with "gen 2" before "gen 10"."""
    return [(int(part[:18]), part) if part.isdecimal() else (-1, part) for part in re.findall(r"\d+|\D+", name)]


def _outages_key(outages: Outages) -> list[float]:
    return list(np.nan_to_num([outages.unavailability, outages.repair_h]).tolist())


def _unit_key(unit: Unit) -> tuple[object, ...]:
    by_time = [0.0 if values is None else float(values.sum()) for values in (unit.hourly_mw, unit.hourly_rates)]
    rates = _outages_key(unit.outages)
    return (
        unit.bus,
        unit.capacity_mw,
        rates,
        unit.derated_mw,
        unit.derated_rate,
        unit.maintenance_weeks,
        unit.maintenance,
        by_time,
    )


def _branch_key(branch: Branch) -> tuple[object, ...]:
    rates = _outages_key(branch.outages)
    ends = (branch.from_bus, branch.to_bus)
    return branch.reactance_pu is None, ends, branch.reactance_pu or 0, branch.rating_mw, branch.reverse_mw or 0, rates


def _storage_key(store: Storage) -> tuple[object, ...]:
    return store.bus, store.power_mw, store.energy_mwh, store.round_trip_efficiency, store.refill_h


def in_own_order(grid: Grid) -> Grid:
    """Sort the buses by name, and everything else by its values. A name only breaks ties."""
    order = sorted(range(len(grid.bus_ids)), key=lambda bus: _natural(grid.bus_ids[bus]))
    new_index = np.argsort(order).tolist()
    causes: dict[str, list[str]] = {}
    for cause in grid.common_causes:
        for member in set(cause.members):
            causes.setdefault(member, []).append(cause.name)
    branches = []
    for branch in grid.branches:
        ends = new_index[branch.from_bus], new_index[branch.to_bus]
        start, end = ends if branch.reactance_pu is None else sorted(ends)
        branches.append(branch._replace(from_bus=start, to_bus=end))
    units = (unit._replace(bus=new_index[unit.bus]) for unit in grid.units)
    series = (series._replace(bus=new_index[series.bus]) for series in grid.series)
    storage = (store._replace(bus=new_index[store.bus]) for store in grid.storage)
    return replace(
        grid,
        bus_ids=tuple(grid.bus_ids[bus] for bus in order),
        load_shares=grid.load_shares[order],
        bus_areas=grid.bus_areas[order],
        units=tuple(sorted(units, key=lambda unit: (_unit_key(unit), causes.get(unit.name, []), _natural(unit.name)))),
        branches=tuple(
            sorted(branches, key=lambda line: (_branch_key(line), causes.get(line.name, []), _natural(line.name)))
        ),
        series=tuple(sorted(series, key=lambda supply: (supply.bus, supply.name))),
        storage=tuple(sorted(storage, key=_storage_key)),
    )
