"""A grid as plain values. Buses are places in `Grid.bus_ids`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import HOURS_PER_YEAR


class Outages(NamedTuple):
    """How a thing fails, and who says so."""

    unavailability: float
    #: NaN where it is not known, which only a sequential simulation minds.
    repair_h: float
    source: str

    @classmethod
    def from_rate(cls, per_year: float, repair_h: float, source: str) -> "Outages":
        return cls(per_year * repair_h / (HOURS_PER_YEAR + per_year * repair_h), repair_h, source)


class Unit(NamedTuple):
    name: str
    bus: int
    capacity_mw: float
    outages: Outages


class Branch(NamedTuple):
    name: str
    from_bus: int
    to_bus: int
    #: None for a DC link, whose flow is chosen.
    reactance_pu: float | None
    #: Infinite for no limit.
    rating_mw: float
    outages: Outages


class Series(NamedTuple):
    """Supply that is given for each hour of the load, with its outages already in it."""

    name: str
    bus: int
    output_mw: Floats


class Plant(NamedTuple):
    """Like converters at one bus. Arrays are of one converter, by weather year and hour of the load."""

    name: str
    bus: int
    converters: int
    rated_mw: float
    output_mw: Floats
    failures_per_h: Floats
    unavailability: Floats
    repair_h: float
    source: str


class Storage(NamedTuple):
    name: str
    bus: int
    power_mw: float
    energy_mwh: float
    round_trip_efficiency: float


@dataclass(frozen=True)
class Grid:
    name: str
    bus_ids: tuple[str, ...]
    #: A bus's load is its share of its area's.
    load_shares: Floats
    bus_areas: Integers
    #: By hour and area. These hours are a year.
    area_load_mw: Floats
    units: tuple[Unit, ...]
    branches: tuple[Branch, ...]
    series: tuple[Series, ...] = ()
    plants: tuple[Plant, ...] = ()
    storage: tuple[Storage, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def hours(self) -> int:
        return len(self.area_load_mw)

    @property
    def weather_years(self) -> int:
        return len(self.plants[0].output_mw) if self.plants else 1

    @property
    def load_mw(self) -> Floats:
        return np.asarray(self.area_load_mw.sum(axis=1))

    def net_load_mw(self, at_rating: bool = False) -> Floats:
        """What is left for the units if no converter fails, by weather year and hour."""
        left = np.tile(self.load_mw - sum(series.output_mw for series in self.series), (self.weather_years, 1))
        for plant in self.plants:
            left -= plant.converters * (plant.rated_mw if at_rating else plant.output_mw.astype(np.float64))
        return left

    def at_peak(self) -> "Grid":
        """The load of the highest hour, all year."""
        return replace(self, area_load_mw=np.tile(self.area_load_mw[self.load_mw.argmax()], (self.hours, 1)))

    def with_more_load(self, extra_mw: float) -> "Grid":
        """The same in every hour, shared as the mean load is."""
        mean_mw = self.area_load_mw.mean(axis=0)
        return replace(self, area_load_mw=self.area_load_mw + extra_mw * mean_mw / mean_mw.sum())

    def bus_loads_mw(self) -> Floats:
        """At the hour of the highest load."""
        return np.asarray(self.load_shares * self.area_load_mw[self.load_mw.argmax(), self.bus_areas])

    def on_one_bus(self) -> "Grid":
        return replace(
            self,
            bus_ids=("all",),
            load_shares=np.ones(1),
            bus_areas=np.zeros(1, np.int64),
            area_load_mw=self.load_mw[:, None],
            branches=(),
            units=tuple(unit._replace(bus=0) for unit in self.units),
            series=tuple(series._replace(bus=0) for series in self.series),
            plants=tuple(plant._replace(bus=0) for plant in self.plants),
            storage=tuple(store._replace(bus=0) for store in self.storage),
        )


def plain_id(text: str) -> str:
    """101.0, as a spreadsheet may save it, is 101."""
    whole, mark, rest = text.replace(",", ".").partition(".")
    return whole if mark and whole.isdigit() and not rest.strip("0") else text
