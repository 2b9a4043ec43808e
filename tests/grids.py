"""Seeded synthetic grids, and a plain linear programme and a plain enumeration to judge them by."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gridlife.adequacy.elements import elements_of
from gridlife.adequacy.grid import Branch, Grid, Outages, Plant, Unit
from gridlife.adequacy.rates import unavailability


def outages(chance, repair_h=20.0):
    return Outages(chance, repair_h, "test")


def grid_of(loads_mw, units, branches, shape=(1.0,), **more):
    """Units are (bus, MW, chance of outage), and branches (from, to, reactance, MW, chance of outage)."""
    loads_mw = np.array(loads_mw, float)
    return Grid(
        "synthetic",
        tuple(str(bus + 1) for bus in range(len(loads_mw))),
        loads_mw / loads_mw.sum(),
        np.zeros(len(loads_mw), np.int64),
        loads_mw.sum() * np.array(shape, float)[:, None],
        tuple(Unit(f"gen {k + 1}", bus, mw, outages(chance)) for k, (bus, mw, chance) in enumerate(units)),
        tuple(Branch(f"branch {k + 1}", *each[:4], outages(each[4], 10.0)) for k, each in enumerate(branches)),
        **more,
    )


def plant_of(bus, converters, rated_mw, output_pu, failures_per_h, repair_h=10.0):
    output_pu = np.atleast_2d(output_pu)
    rates = np.broadcast_to(failures_per_h, output_pu.shape).astype(float)
    chances = unavailability(rates, repair_h)
    return Plant("plant", bus, converters, rated_mw, rated_mw * output_pu, rates, chances, repair_h, "test")


def random_grid(seed, buses=12):
    """Meshed and congested, with spurs, parallel lines, DC links, a series capacitor and unlimited lines."""
    random = np.random.default_rng(seed)
    ends = [(int(random.integers(bus)), bus) for bus in range(1, buses)]
    ends += [tuple(random.choice(buses, 2, replace=False).tolist()) for _ in range(buses // 2)] + ends[:1]
    reactances = [*random.uniform(0.02, 0.3, len(ends))]
    reactances[buses // 2] = -0.005 if seed % 3 == 0 else 0.1
    reactances[-2] = None if seed % 2 else 0.1
    ratings = np.where(random.random(len(ends)) < 0.1, np.inf, random.choice([20, 40, 60, 100], len(ends)))
    ratings[-2] = 30
    branches = [(*pair, x, float(mw), 0.02) for pair, x, mw in zip(ends, reactances, ratings, strict=True)]
    loads_mw = random.choice([0, 10, 25, 40], buses) + np.eye(buses)[0]
    units = [(int(random.integers(buses)), float(random.choice([20, 30, 50])), 0.05) for _ in range(buses)]
    return grid_of(loads_mw, units, branches, random.uniform(0.5, 1.1, 24))


def plain_lp(grid, is_down, hour, more_supply_mw=0.0, fixed_shed_mw=None):
    """The least shedding by SciPy's `linprog`, with angles, or None if `fixed_shed_mw` is not possible."""
    buses = len(grid.bus_ids)
    up = [element for element, down in zip(elements_of(grid), is_down, strict=True) if not down]
    supply_mw = np.zeros(buses) + more_supply_mw
    for unit in (each for each in up if isinstance(each, Unit)):
        supply_mw[unit.bus] += unit.capacity_mw
    for series in grid.series:
        supply_mw[series.bus] += series.output_mw[hour]
    load_mw = grid.load_shares * grid.area_load_mw[hour, grid.bus_areas]
    branches = [each for each in up if isinstance(each, Branch)]
    rows = sparse.lil_array((buses + len(branches), 3 * buses + len(branches)))
    for bus in range(buses):
        rows[bus, bus] = rows[bus, buses + bus] = 1
    for k, (_, start, end, reactance, *_) in enumerate(branches):
        rows[start, 3 * buses + k], rows[end, 3 * buses + k] = -1, 1
        if reactance is not None:
            rows[buses + k, [3 * buses + k, 2 * buses + start, 2 * buses + end]] = reactance, -1, 1
    shed = [(0, mw) for mw in load_mw] if fixed_shed_mw is None else [(mw - 1e-6, mw + 1e-6) for mw in fixed_shed_mw]
    bounds = [*((0, mw) for mw in supply_mw), *shed, *[(None, None)] * buses]
    bounds += [(-each.rating_mw, each.rating_mw) for each in branches]
    cost = np.repeat([0, 1, 0], [buses, buses, buses + len(branches)])
    return linprog(cost, A_eq=rows.tocsr(), b_eq=np.append(load_mw, np.zeros(len(branches))), bounds=bounds).fun


def enumerated(grid, more_supply_mw=0.0):
    """Energy and hours of loss in each hour, over every state."""
    chances = np.array([element.outages.unavailability for element in elements_of(grid)])
    totals = np.zeros((2, grid.hours))
    for is_down in itertools.product(*((False, True) if chance else (False,) for chance in chances)):
        weight = np.where(is_down, chances, 1 - chances).prod()
        for hour in range(grid.hours):
            shed_mw = plain_lp(grid, is_down, hour, more_supply_mw)
            totals[:, hour] += weight * shed_mw, weight * (shed_mw > 1e-6)
    return totals


#: A triangle with a spur, short of both generation and lines.
SMALL = grid_of(
    [0, 40, 70, 25],
    [(0, 80, 0.03), (0, 50, 0.05), (1, 45, 0.08)],
    [(0, 1, 0.1, 60, 0.01), (0, 2, 0.15, 75, 0.004), (1, 2, 0.1, 65, 0.01), (2, 3, 0.1, 30, 0.002)],
    [0.6, 1.0, 0.85],
)
