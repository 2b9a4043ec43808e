"""An element is what can fail singly.

A state lists them in order: units, lines, DC links, common causes and deratings.
"""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy.grid import Branch, CommonCause, Grid, Outages, Unit
from gridlife.core.arrays import Floats, Integers


class Derating(NamedTuple):
    """This is a part of a unit that fails by itself, and matters only while the rest runs.

    That gives the unit three states.
    """

    name: str
    unit: int
    outages: Outages


def deratings_of(grid: Grid) -> list[Derating]:
    deratings = []
    for k, unit in enumerate(grid.units):
        availability = 1 - unit.outages.unavailability
        if unit.derated_rate > 0 and availability > 0:
            outages = unit.outages._replace(unavailability=min(unit.derated_rate / availability, 1))
            deratings.append(Derating(unit.name, k, outages))
    return deratings


def elements_of(grid: Grid) -> list[Unit | Branch | CommonCause | Derating]:
    branches = sorted(grid.branches, key=lambda branch: branch.reactance_pu is None)
    return [*grid.units, *branches, *grid.common_causes, *deratings_of(grid)]


def common_cause_pairs(grid: Grid) -> Integers:
    """Return a row of two elements for each member of each common cause: the cause, and the member."""
    first = len(grid.units) + len(grid.branches)
    places = {element.name: k for k, element in enumerate(elements_of(grid)[:first])}
    causes = enumerate(grid.common_causes, first)
    pairs = [(k, places[name]) for k, cause in causes for name in cause.members if name in places]
    return np.array(pairs, np.int64).reshape(-1, 2)


def maintenance_regimes(grid: Grid) -> tuple[Integers, Floats]:
    """Return each hour's regime, which is a set of units in maintenance; and by regime, the units' capacities."""
    edges = np.unique([0, *(hour for unit in grid.units for span in unit.maintenance for hour in span)])
    edges = edges[edges < grid.hours]
    is_free = np.ones((len(edges), len(grid.units)), np.bool_)
    for k, unit in enumerate(grid.units):
        for first, stop in unit.maintenance:
            is_free[(edges >= first) & (edges < stop), k] = False
    if len(edges) > 1:
        regimes, of_spans = np.unique(is_free, axis=0, return_inverse=True)
    else:
        regimes = is_free
        of_spans = np.zeros(1, np.int64)
    of_hours = np.repeat(of_spans.astype(np.int64), np.diff(edges, append=grid.hours))
    return of_hours, np.ascontiguousarray(regimes * np.array([unit.capacity_mw for unit in grid.units], np.float64))


def extra_outage_chances(unit: Unit) -> Floats:
    """Return, by time, the chance that the unit is out for more than its least rate explains."""
    assert unit.hourly_rates is not None
    least = unit.outages.unavailability
    return np.maximum(unit.hourly_rates - least, 0) / max(1 - least, 1e-12)


def mw_at_stake(grid: Grid) -> Floats:
    """Return the generation that each element's outage usually takes."""
    units = [unit.capacity_mw if unit.hourly_mw is None else float(unit.hourly_mw.mean()) for unit in grid.units]
    derated = [max(units[part.unit] - grid.units[part.unit].derated_mw, 0) for part in deratings_of(grid)]
    stakes = np.concatenate([units, np.zeros(len(grid.branches) + len(grid.common_causes)), derated])
    pairs = common_cause_pairs(grid)
    np.add.at(stakes, pairs[:, 0], stakes[pairs[:, 1]])
    return stakes


def strain_mw(grid: Grid) -> Floats:
    """Return, by weather year and hour, what must be met out of the sum of `mw_at_stake`.

    It ranks the hours by their risk.
    """
    is_steady = np.array([unit.hourly_mw is None for unit in grid.units], np.bool_)
    of_hours, capacities_mw = maintenance_regimes(grid)
    strain = grid.net_load_mw() + mw_at_stake(grid).sum() - capacities_mw[:, is_steady].sum(axis=1)[of_hours]
    for unit in grid.units:
        if unit.hourly_rates is not None:
            strain += unit.capacity_mw * grid.by_year(extra_outage_chances(unit))
    return np.asarray(strain + grid.load_uncertainty * grid.by_year(grid.load_mw))
