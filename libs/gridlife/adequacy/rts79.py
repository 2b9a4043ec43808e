"""The built-in test grid is the IEEE Reliability Test System of 1979."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Outages, Unit
from gridlife.core.arrays import Floats
from gridlife.core.schema import load_yaml

_SOURCE = "IEEE RTS-79"


@cache
def _tables() -> dict[str, Any]:
    return load_yaml(Path(__file__).with_suffix(".yaml"))


def rts79_load_shape() -> Floats:
    """Return the load of 8,736 hours from a Monday, per unit of the peak."""
    load = _tables()["load"]
    season_of: dict[int, str] = {}
    for season, spans in load["seasons"].items():
        for first_week, last_week in spans:
            season_of |= dict.fromkeys(range(first_week, last_week + 1), season)
    hours = []
    for week, weekly_percent in enumerate(load["weekly_percent"], 1):
        for day, daily_percent in enumerate(load["daily_percent"]):
            hourly_percent = load["hourly_percent"][season_of[week]]["weekday" if day < 5 else "weekend"]
            hours.append(weekly_percent * daily_percent * np.array(hourly_percent) / 1e6)
    return np.concatenate(hours)


def rts79() -> Grid:
    tables = _tables()
    units: list[Unit] = []
    for bus, sizes_mw in tables["units_by_bus"].items():
        for size_mw in sizes_mw:
            up_h, repair_h = tables["unit_mttf_and_mttr_h"][size_mw] if size_mw else (1, 0)
            outages = Outages(repair_h / (up_h + repair_h), repair_h, _SOURCE)
            weeks = tables["unit_maintenance_weeks"].get(size_mw, 0)
            units.append(Unit(f"gen {len(units) + 1}", bus - 1, size_mw, outages, maintenance_weeks=weeks))
    branches = tuple(
        Branch(f"branch {row}", start - 1, end - 1, reactance, rating_mw, Outages.from_rate(rate, repair_h, _SOURCE))
        for row, (start, end, reactance, rating_mw, rate, repair_h) in enumerate(tables["branches"], 1)
    )
    peak_mw = np.array(tables["peak_load_mw"], np.float64)
    return Grid(
        name="rts79",
        bus_ids=tuple(str(bus + 1) for bus in range(len(peak_mw))),
        load_shares=peak_mw / peak_mw.sum(),
        bus_areas=np.zeros(len(peak_mw), np.int64),
        area_load_mw=peak_mw.sum() * rts79_load_shape()[:, None],
        units=tuple(unit for unit in units if unit.capacity_mw),
        branches=branches,
    )


BUILT_IN = {"rts79": rts79}
