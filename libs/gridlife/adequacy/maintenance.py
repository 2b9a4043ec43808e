"""Place planned maintenance so that it levels the reserve."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridlife.adequacy.grid import Grid, Unit
from gridlife.adequacy.settings import Maintenance
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.phrases import counted

WEEK_H = 168


def with_maintenance(grid: Grid, choice: Maintenance | None) -> Grid:
    """Return the grid with the maintenance that was chosen.

    `scheduled` keeps the dates that are given. By default the units that have only their weeks are placed too.
    """
    units = list(grid.units)
    unplaced = [unit for unit in units if unit.maintenance_weeks and not unit.maintenance]
    notes = []
    if choice == "none":
        dropped = [unit for unit in units if unit.maintenance or unit.maintenance_weeks]
        if dropped:
            notes.append(
                Note("maintenance_left_out", f"Left out the planned maintenance of {_described(dropped)}, as asked.")
            )
        units = [unit._replace(maintenance=()) for unit in units]
    elif unplaced:
        if choice == "scheduled":
            notes.append(
                Note(
                    "undated_maintenance_left_out",
                    f"Left out the planned maintenance of {_described(unplaced)}, which has no dates, as asked. "
                    "Maintenance can double EENS.",
                )
            )
        elif grid.hours >= 52 * WEEK_H:
            units = _levelled(grid)
            notes.append(
                Note(
                    "maintenance_levelled",
                    f"The maintenance of {_described(unplaced)} is scheduled in the weeks with the most reserve.",
                )
            )
        else:
            raise InputError(
                f"The maintenance of {_described(unplaced)} has no dates, and choosing them needs a whole year of "
                f"load, not {counted(grid.hours, 'hour')}. Give a year of load, or the dates in gen_maintenance.csv, "
                "or --maintenance scheduled if none of it falls in these hours."
            )
    elif choice == "levelled" and not any(unit.maintenance for unit in units):
        notes.append(Note("no_maintenance_weeks", "No maintenance is levelled, since no unit has maintenance_weeks."))
    return replace(grid, units=tuple(units), notes=(*grid.notes, *notes))


def as_published(grid: Grid) -> Grid:
    """Return a test system without its weeks of maintenance, which its published figures leave out."""
    units = tuple(unit._replace(maintenance_weeks=0.0) for unit in grid.units)
    note = Note(
        "maintenance_as_published",
        f"Left out the planned maintenance of {_described(list(grid.units))}, as the published figures of {grid.name} "
        "do. Give --maintenance levelled to schedule it.",
    )
    return replace(grid, units=units, notes=(*grid.notes, note))


def _described(units: list[Unit]) -> str:
    return f"{counted(len(units), 'unit')} with {sum(unit.capacity_mw for unit in units):,.0f} MW"


def _levelled(grid: Grid) -> list[Unit]:
    """Give dates to the units that have only their weeks.

    The largest goes first, to the weeks whose highest net load and maintenance together are the lowest.
    """
    starts = np.arange(52) * WEEK_H
    units = list(grid.units)
    peaks_mw = np.maximum.reduceat(grid.net_load_mw(), starts, axis=1).mean(axis=0)
    for unit in units:
        peaks_mw += unit.capacity_mw * np.maximum.reduceat(~grid.in_service(unit), starts)
    for k in sorted(range(len(units)), key=lambda k: (-units[k].capacity_mw, -units[k].maintenance_weeks)):
        unit = units[k]
        if unit.maintenance_weeks and not unit.maintenance:
            weeks = min(math.ceil(unit.maintenance_weeks), 52)
            spans = sliding_window_view(peaks_mw, weeks)
            first = int(np.lexsort((spans.sum(axis=1).round(6), spans.max(axis=1).round(6)))[0])
            peaks_mw[first : first + weeks] += unit.capacity_mw
            units[k] = unit._replace(maintenance=((first * WEEK_H, round((first + unit.maintenance_weeks) * WEEK_H)),))
    return units
