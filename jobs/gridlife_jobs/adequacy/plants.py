"""A scenario's plants, from the lake's converters and their weather."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from gridlife.adequacy.grid import Grid, Plant
from gridlife.adequacy.rates import unavailability
from gridlife.adequacy.scenarios import Scenario, bus_named
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife_jobs.fleet.converters import Converter, units_of
from gridlife_jobs.rates.site_rates import RateContext, SiteTask, rates_at_site

#: Of plants times weather years times hours. Each costs a worker about 50 bytes.
MOST_PLANT_HOURS = 25_000_000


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


@dataclass
class Group:
    """By converter's id, its units. By year, the rows output in MW and failures an hour, summed over all units."""

    units: dict[str, int] = field(default_factory=dict)
    sums: dict[int, Floats] = field(default_factory=dict)

    def add(self, other: "Group") -> None:
        self.units |= other.units
        self.sums = {year: self.sums.get(year, 0) + year_sums for year, year_sums in other.sums.items()}


def chosen(fleet: Sequence[Converter], scenario: Scenario, grid: Grid) -> list[Converter]:
    on_grid, by_id = [row for row in fleet if row["bus"]], dict[str, Converter]()
    for pattern in scenario.converters:
        matches = [
            row for row in on_grid if row["converter_id"] == pattern or fnmatchcase(row["converter_id"], pattern)
        ]
        if not matches and pattern != "*":
            raise InputError(
                f"Scenario {scenario.name!r}: no converter with a bus is named {pattern!r}. "
                "`gridlife ingest converters` stores them."
            )
        by_id |= {row["converter_id"]: row for row in matches}
    for name, row in by_id.items():
        bus_named(grid, row["bus"], f"Converter {name!r}")
    return list(by_id.values())


def groups_at_site(shared: tuple[RateContext, Collection[str]], task: SiteTask) -> dict[Kind, Group]:
    """Run by a worker. A plant cannot be left out of a grid, so any converter's fault is raised."""
    (context, alone), groups = shared, dict[Kind, Group]()
    for converter, entry, rates in rates_at_site(context, task):
        name, units = converter["converter_id"], units_of(converter)
        if entry is None or isinstance(rates, InputError):
            raise InputError(f"Converter {name!r}: {rates}")
        rated_mw, (_, repair_h, source) = entry.design.rated_power_kw / 1000, task.field_rates[name]
        kind = Kind(
            converter["bus"], converter["site_id"], entry.name, rated_mw, repair_h, source, name * (name in alone)
        )
        sums = {
            year: units * np.array([year_rates.power_kw / 1000, rates.failures_per_h(year)])
            for year, year_rates in rates.years.items()
        }
        groups.setdefault(kind, Group()).add(Group({name: units}, sums))
    return groups


class Plants(NamedTuple):
    plants: tuple[Plant, ...]
    years: list[int]
    #: For each plant, by converter's id, its units.
    members: list[dict[str, int]]


def plants_of(site_groups: Iterable[dict[Kind, Group]], grid: Grid, rule: str) -> Plants:
    """The load's first hour is the first of 1 January. A load longer than a year takes January's weather again."""
    groups: dict[Kind, Group] = {}
    for part in site_groups:
        for kind, group in part.items():
            groups.setdefault(kind, Group()).add(group)
        if sum(len(group.sums) for group in groups.values()) * grid.hours > MOST_PLANT_HOURS:
            raise InputError(
                f"Over {MOST_PLANT_HOURS:,} hours of plants' weather, which is the limit. "
                "Name fewer years in adequacy.weather_years."
            )
    if not groups:
        return Plants((), [], [])
    if not (years := sorted(set.intersection(*(set(group.sums) for group in groups.values())))):
        spans = sorted({f"{kind.site_id} has {min(group.sums)} to {max(group.sums)}" for kind, group in groups.items()})
        raise InputError(f"The plants' sites have no whole year in common: {'; '.join(spans[:6])}.")
    plants = []
    for kind, group in groups.items():
        converters = sum(group.units.values())
        by_year = [group.sums[year].take(np.arange(grid.hours), axis=1, mode="wrap") / converters for year in years]
        output_mw, failures_per_h = np.stack(by_year, axis=1)
        bus, chances = bus_named(grid, kind.bus, ""), unavailability(failures_per_h, kind.repair_h, rule)
        arrays: tuple[Any, Any, Any] = (output_mw.astype("f4"), failures_per_h.astype("f4"), chances.astype("f4"))
        plants.append(Plant(min(group.units), bus, converters, kind.rated_mw, *arrays, kind.repair_h, kind.source))
    return Plants(tuple(plants), years, [group.units for group in groups.values()])
