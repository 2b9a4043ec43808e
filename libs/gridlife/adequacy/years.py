"""Give a grid as it stands in a year of a study, and pair the years of its load with those of the weather."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Plant, Unit
from gridlife.core.errors import InputError
from gridlife.core.quantities import HOURS_PER_YEAR


def in_year(grid: Grid, year: int, load_factor: float) -> Grid:
    """Return the grid with only what exists in that year, and with its load grown."""
    existing = _with_only(grid, lambda part: part.first_year <= year <= part.last_year)
    return replace(existing, area_load_mw=grid.area_load_mw * load_factor)


def without_closed(grid: Grid, year: int) -> Grid:
    return _with_only(grid, lambda part: year <= part.last_year)


def _with_only(grid: Grid, exists: Callable[[Unit | Branch | Plant], bool]) -> Grid:
    """Return the grid in which only the parts that exist give anything.

    The others stay, so that all else keeps its random numbers from year to year.
    """
    units = (unit if exists(unit) else unit._replace(capacity_mw=0.0, hourly_mw=None) for unit in grid.units)
    branches = (
        branch if exists(branch) else branch._replace(outages=branch.outages._replace(unavailability=1.0))
        for branch in grid.branches
    )
    plants = (p if exists(p) else p._replace(rated_mw=0.0, output_mw=0 * p.output_mw) for p in grid.plants)
    return replace(grid, units=tuple(units), branches=tuple(branches), plants=tuple(plants))


def over_a_year(grid: Grid) -> Grid:
    """Return the grid with a whole year of load, for a plan, whose costs are a year's.

    Only a steady load can be stretched to that. A few days of a changing one would stand for every season.
    """
    known_hours = grid.hours - grid.missing_hours
    if known_hours >= 0.95 * HOURS_PER_YEAR:
        return grid
    if grid.missing_hours or np.ptp(grid.area_load_mw, axis=0).any():
        raise InputError(
            f"The load has {known_hours:,.0f} hours, but a plan prices whole years. "
            "Give a year of load, or set adequacy.load to peak, or give --no-grid."
        )
    hours = np.arange(int(HOURS_PER_YEAR)) % grid.hours
    return grid.retimed(lambda by_year: by_year[:, hours])


def paired(load_years: Sequence[int | None], weather_years: Sequence[int]) -> list[tuple[int, int]]:
    """Pair positions in `load_years` with years of weather: a load's own where there is one, or else the others."""
    if any(year in weather_years for year in load_years) or len(load_years) >= len(weather_years):
        in_turn = np.resize(weather_years, len(load_years)).tolist()
        return [(k, year if year and year in weather_years else in_turn[k]) for k, year in enumerate(load_years)]
    return [(k, year) for k in range(len(load_years)) for year in weather_years]


def year_names(grid: Grid, weather_years: Sequence[int] = ()) -> list[str]:
    """Name each of a grid's years. The weather's year is named apart only where it differs from the load's."""
    loads = [str(year or f"load year {k}") for k, year in enumerate(grid.load_years, 1)]
    if len(loads) == 1:
        return list(map(str, weather_years)) or loads
    pairs = zip(loads, weather_years or loads, strict=True)
    return [load if load == str(weather) else f"{load} with the weather of {weather}" for load, weather in pairs]
