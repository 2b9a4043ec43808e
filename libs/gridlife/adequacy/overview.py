"""Describe in words what a grid holds, before anything is sampled."""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy.elements import elements_of, maintenance_regimes
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.shedding import LEAST_LOSS_MW, highs_at_hand, least_shed_mw
from gridlife.adequacy.system import AS_IT_IS, set_elements, set_hours, system_of
from gridlife.core.notes import Note
from gridlife.core.phrases import counted


class Balance(NamedTuple):
    unit_capacity_mw: float
    peak_load_mw: float
    #: In the tightest hour, with nothing failed: what could be supplied over the load, as a share of that load.
    reserve_margin: float
    short_hours: float
    tightest_time: int


def balance_of(grid: Grid) -> Balance:
    regime_of_hour, unit_mw = maintenance_regimes(grid)
    is_steady = [unit.hourly_mw is None for unit in grid.units]
    spare_mw = unit_mw[:, is_steady].sum(axis=1)[regime_of_hour] - grid.net_load_mw()
    load_mw = grid.by_year(grid.load_mw)
    tightest = int(np.where(load_mw > 0, spare_mw, np.inf).argmin())
    margin = spare_mw.flat[tightest] / load_mw.flat[tightest]
    short = (spare_mw < -LEAST_LOSS_MW).sum() / len(spare_mw)
    return Balance(sum(unit.capacity_mw for unit in grid.units), float(load_mw.max()), margin, short, tightest)


def described(grid: Grid) -> str:
    balance = balance_of(grid)
    series_mw = sum(series.output_mw.max() for series in grid.series)
    plants_mw = sum(plant.converters * plant.rated_mw for plant in grid.plants)
    others_mw = series_mw + plants_mw
    others = f", and up to {others_mw:,.0f} MW of wind, sun and other supply" if others_mw else ""
    years = f" over {len(grid.load_years)} years" if len(grid.load_years) > 1 else ""
    return (
        f"The grid has {counted(len(grid.units), 'unit')} with {balance.unit_capacity_mw:,.0f} MW{others}. The load "
        f"peaks at {balance.peak_load_mw:,.0f} MW{years}. With nothing failed, the margin in the tightest hour is "
        f"{balance.reserve_margin:.0%}."
    )


def shortage_warnings(grid: Grid, has_network: bool) -> list[Note]:
    """Warn of an intact grid that cannot serve its load, which is more often misread than real."""
    balance = balance_of(grid)
    if balance.short_hours:
        return [
            Note(
                "intact_supply_short",
                f"Even with nothing failed, supply is short in {balance.short_hours:,.0f} hours a year, by up to "
                f"{-balance.reserve_margin:.0%} of the load. Check the units' capacities and status, "
                "and the load's unit.",
            )
        ]
    if not has_network:
        return []
    system, workspace = system_of(grid)
    units_and_branches = elements_of(grid)[: len(system.is_out)]
    system.is_down[: len(system.is_out)] = [element.outages.unavailability >= 1 for element in units_and_branches]
    with highs_at_hand(workspace):
        set_elements(system, workspace, balance.tightest_time % grid.hours)
        set_hours(system, workspace, balance.tightest_time, 1, AS_IT_IS)
        shed_mw = least_shed_mw(workspace)
    if shed_mw == 0:
        return []
    return [
        Note(
            "intact_network_short",
            f"Even with nothing failed, the network cannot deliver {shed_mw:,.4g} MW in the tightest hour. "
            "Check the branches' ratings, directions and status.",
        )
    ]
