"""A grid in an order of its own, so that no result depends on the order of a case's rows."""

import re
from dataclasses import replace

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Unit


def _natural(name: str) -> list[tuple[int, str]]:
    return [(int(part[:18]), part) if part.isdecimal() else (-1, part) for part in re.findall(r"\d+|\D+", name)]


def _unit_key(unit: Unit) -> tuple[object, ...]:
    by_time = [0.0 if values is None else float(values.sum()) for values in (unit.hourly_mw, unit.hourly_rates)]
    rates = np.nan_to_num(unit.outages[:2]).tolist()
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
    rates = np.nan_to_num(branch.outages[:2]).tolist()
    ends = (branch.from_bus, branch.to_bus)
    return branch.reactance_pu is None, ends, branch.reactance_pu or 0, branch.rating_mw, branch.reverse_mw or 0, rates


def in_own_order(grid: Grid) -> Grid:
    order = sorted(range(len(grid.bus_ids)), key=lambda bus: _natural(grid.bus_ids[bus]))
    new = np.argsort(order).tolist()
    causes = {
        name: [cause.name for cause in grid.common_causes if name in cause.members]
        for c in grid.common_causes
        for name in c.members
    }
    branches = []
    for branch in grid.branches:
        ends = new[branch.from_bus], new[branch.to_bus]
        start, end = ends if branch.reactance_pu is None else sorted(ends)
        branches.append(branch._replace(from_bus=start, to_bus=end))
    units = (unit._replace(bus=new[unit.bus]) for unit in grid.units)
    series = (series._replace(bus=new[series.bus]) for series in grid.series)
    storage = (store._replace(bus=new[store.bus]) for store in grid.storage)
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
        storage=tuple(sorted(storage, key=lambda store: store[1:])),
    )
