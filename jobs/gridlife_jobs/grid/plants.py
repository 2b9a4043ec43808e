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

#: Of plants times weather years times hours. Each costs a worker about 50 bytes.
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
    #: The id of one that must stay by itself.
    alone: str
    #: 0 for one that is built by the study's first year.
    first_year: int
    last_year: int


@dataclass
class Group:
    """By converter's id, its units. By year, the rows output in MW and failures an hour, summed over all units."""

    units: dict[str, int] = field(default_factory=dict)
    sums: dict[int, Floats] = field(default_factory=dict)

    def add(self, other: "Group") -> None:
        self.units |= other.units
        self.sums = {year: self.sums.get(year, 0) + year_sums for year, year_sums in other.sums.items()}


def chosen(fleet: Sequence[Converter], scenario: Scenario, grid: Grid) -> list[Converter]:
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
    """The first for most of which it is in service."""
    day = converter["commissioned"]
    return int(day.year + (day.month > 6)) if day else 0


def groups_at_site(shared: tuple[RateContext, Collection[str], int], task: SiteTask) -> dict[Kind, Group]:
    """Run by a worker. A plant cannot be left out of a grid, so any converter's fault is raised.

    Each converter's row also has its `last_year`.
    """
    (context, alone, earliest_year) = shared
    groups = dict[Kind, Group]()
    for converter, entry, rates in rates_at_site(context, task):
        name = converter["converter_id"]
        units = units_of(converter)
        if entry is None or isinstance(rates, InputError):
            raise InputError(f"Converter {name!r}: {rates}")
        rated_mw = entry.design.rated_power_kw / 1000
        (_, repair_h, source) = task.field_rates[name]
        first_year = first_year_of(converter) if first_year_of(converter) > earliest_year else 0
        place = (converter["bus"], converter["site_id"])
        years = (first_year, converter["last_year"] or NEVER)
        kind = Kind(*place, entry.name, rated_mw, repair_h, source, name if name in alone else "", *years)
        sums = {
            year: units * np.array([year_rates.power_kw / 1000, rates.failures_per_h(year)])
            for year, year_rates in rates.years.items()
        }
        groups.setdefault(kind, Group()).add(Group({name: units}, sums))
    return groups


class Plants(NamedTuple):
    #: With its plants, and a year of load for each year of weather if it has several.
    grid: Grid
    weather_years: list[int]
    #: For each plant, by converter's id, its units.
    members: list[dict[str, int]]


def pooled(site_groups: Iterable[dict[Kind, Group]], grid: Grid) -> dict[Kind, Group]:
    groups: dict[Kind, Group] = {}
    for part in site_groups:
        for kind, group in part.items():
            groups.setdefault(kind, Group()).add(group)
        if sum(len(group.sums) for group in groups.values()) * grid.hours > MOST_PLANT_HOURS:
            raise InputError(_TOO_MANY_HOURS)
    return groups


def plants_of(groups: Mapping[Kind, Group], grid: Grid, rule: str, typical_sites: Collection[str]) -> Plants:
    """Each hour of the load meets the weather of the same hour of the year, and of the same year if the lake has it.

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
    plants = []
    if len(groups) * len(pairs) * grid.hours > MOST_PLANT_HOURS:
        raise InputError(_TOO_MANY_HOURS)
    for kind, group in groups.items():
        converters = sum(group.units.values())
        by_year = [
            _load_hours(group.sums, year if year in group.sums else min(group.sums), grid) / converters
            for _, year in pairs
        ]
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
    """A load that runs into another year takes that year's weather, or else the same year's again."""
    before, after = (sums.get(year + step, sums[year]) for step in (-1, 1))
    return np.hstack([before, sums[year], after])[:, before.shape[1] + grid.first_hour + np.arange(grid.hours)]
