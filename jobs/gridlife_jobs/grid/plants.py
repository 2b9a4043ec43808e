"""A scenario's plants, from the lake's converters and their weather."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from gridlife.adequacy.grid import NEVER, Grid, Plant
from gridlife.adequacy.rates import unavailability
from gridlife.adequacy.scenarios import Scenario, bus_named
from gridlife.adequacy.years import paired
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife_jobs.fleet.converters import Converter, units_of
from gridlife_jobs.fleet.site_rates import RateContext, SiteTask, rates_at_site

#: This limits plants times weather years times hours. Each such hour costs a worker about 50 bytes.
MOST_PLANT_HOURS = 25_000_000
_TOO_MANY_HOURS = (
    f"The plants' weather is over the limit of {MOST_PLANT_HOURS:,} hours in all. "
    "Name fewer years in adequacy.weather_years."
)


class Kind(NamedTuple):
    """Converters that agree in all this are one plant, of their mean output and rate."""

    bus: str
    site_id: str
    design: str
    rated_mw: float
    repair_h: float
    source: str
    #: The id of a converter that must be a plant by itself. It is empty for the others.
    alone: str
    #: It is 0 for a converter that is built by the study's first year.
    first_year: int
    last_year: int


@dataclass
class Group:
    """The converters that make up one plant."""

    #: The number of units of each converter.
    units: dict[str, int] = field(default_factory=dict)
    #: Each year has two hourly rows, summed over all units: the output in MW, and the failures an hour.
    sums: dict[int, Floats] = field(default_factory=dict)

    def add(self, other: "Group") -> None:
        self.units |= other.units
        self.sums = {year: self.sums.get(year, 0) + year_sums for year, year_sums in other.sums.items()}


def chosen(fleet: Sequence[Converter], scenario: Scenario, grid: Grid) -> list[Converter]:
    """Return the converters with a bus that a scenario names, and check that the grid has their buses."""
    on_grid = [row for row in fleet if row["bus"]]
    by_id = dict[str, Converter]()
    for pattern in scenario.converters:
        matches = [
            row for row in on_grid if row["converter_id"] == pattern or fnmatchcase(row["converter_id"], pattern)
        ]
        if not matches and pattern != "*":
            raise InputError(
                f"Scenario {scenario.name!r}: no converter with a bus is named {pattern!r}. "
                "Check the name, or add the converter with `gridlife ingest converters`."
            )
        by_id |= {row["converter_id"]: row for row in matches}
    for name, row in by_id.items():
        bus_named(grid, row["bus"], f"Converter {name!r}")
    return list(by_id.values())


def first_year_of(converter: Converter) -> int:
    """Return the first year for most of which a converter is in service, or 0 if it has no date."""
    day = converter["commissioned"]
    if not day:
        return 0
    return int(day.year + 1 if day.month > 6 else day.year)


def groups_at_site(shared: tuple[RateContext, Collection[str], int], task: SiteTask) -> dict[Kind, Group]:
    """Group one site's converters into plants, on a worker. Each converter's row must have its `last_year`.

    A plant cannot be left out of a grid, so any converter's error is raised.
    """
    context, kept_alone, earliest_year = shared
    groups = dict[Kind, Group]()
    for converter, entry, rates in rates_at_site(context, task):
        name = converter["converter_id"]
        units = units_of(converter)
        if entry is None or isinstance(rates, InputError):
            raise InputError(f"Converter {name!r}: {rates}")
        field_rate = task.field_rates[name]
        first_year = first_year_of(converter)
        kind = Kind(
            bus=converter["bus"],
            site_id=converter["site_id"],
            design=entry.name,
            rated_mw=entry.design.rated_power_kw / 1000,
            repair_h=field_rate.repair_h,
            source=field_rate.source,
            alone=name if name in kept_alone else "",
            first_year=first_year if first_year > earliest_year else 0,
            last_year=converter["last_year"] or NEVER,
        )
        sums = {
            year: units * np.array([year_rates.power_kw / 1000, rates.failures_per_h(year)])
            for year, year_rates in rates.years.items()
        }
        groups.setdefault(kind, Group()).add(Group({name: units}, sums))
    return groups


class Plants(NamedTuple):
    #: It has its plants. If it had several years of load, it now has one for each year of weather.
    grid: Grid
    weather_years: list[int]
    #: For each plant, the number of units of each of its converters.
    members: list[dict[str, int]]


def pooled(site_groups: Iterable[dict[Kind, Group]], grid: Grid) -> dict[Kind, Group]:
    """Merge the tasks' groups, and refuse as soon as they pass the limit on hours."""
    groups: dict[Kind, Group] = {}
    for part in site_groups:
        for kind, group in part.items():
            groups.setdefault(kind, Group()).add(group)
        if sum(len(group.sums) for group in groups.values()) * grid.hours > MOST_PLANT_HOURS:
            raise InputError(_TOO_MANY_HOURS)
    return groups


def plants_of(groups: Mapping[Kind, Group], grid: Grid, rule: str, typical_sites: Collection[str]) -> Plants:
    """Add a plant to the grid for each group.

    Each hour of the load meets the weather of the same hour of the year, and of the same year if the lake has it.
    A typical year stands for each year that the other sites share.
    """
    if not groups:
        return Plants(grid, [], [])
    dated = {kind: group for kind, group in groups.items() if kind.site_id not in typical_sites} or groups
    years = sorted(set.intersection(*(set(group.sums) for group in dated.values())))
    if not years:
        spans = sorted({f"{kind.site_id} has {min(group.sums)} to {max(group.sums)}" for kind, group in dated.items()})
        raise InputError(f"The plants' sites have no whole year in common: {'; '.join(spans[:6])}.")
    pairs = paired(grid.load_years, years)
    if len(groups) * len(pairs) * grid.hours > MOST_PLANT_HOURS:
        raise InputError(_TOO_MANY_HOURS)

    plants = []
    for kind, group in groups.items():
        converters = sum(group.units.values())
        by_year = []
        for _, year in pairs:
            held_year = year if year in group.sums else min(group.sums)
            by_year.append(_load_hours(group.sums, held_year, grid) / converters)
        output_mw, failures_per_h = np.stack(by_year, axis=1)
        bus = bus_named(grid, kind.bus, "")
        chances = unavailability(failures_per_h, kind.repair_h, rule)
        arrays: tuple[Any, Any, Any] = (output_mw.astype("f4"), failures_per_h.astype("f4"), chances.astype("f4"))
        name = min(group.units)
        plant = Plant(name, bus, converters, kind.rated_mw, *arrays, kind.repair_h, kind.source)
        plants.append(plant._replace(first_year=kind.first_year, last_year=kind.last_year))
    grid = replace(grid.of_load_years([place for place, _ in pairs]), plants=tuple(plants))
    return Plants(grid, [year for _, year in pairs], [group.units for group in groups.values()])


def _load_hours(sums: Mapping[int, Floats], year: int, grid: Grid) -> Floats:
    """Return a year's sums at the hours of the grid's load.

    A load that runs into another year takes that year's weather, or else the same year's again.
    """
    before = sums.get(year - 1, sums[year])
    after = sums.get(year + 1, sums[year])
    hours = before.shape[1] + grid.first_hour + np.arange(grid.hours)
    return np.hstack([before, sums[year], after])[:, hours]
