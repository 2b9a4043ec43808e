"""A grid is held as plain values. A bus is given by its position in `Grid.bus_ids`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.notes import Note
from gridlife.core.quantities import HOURS_PER_YEAR

#: A year that no study reaches.
NEVER = 9999


class Outages(NamedTuple):
    """This says how a thing fails, and who says so."""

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
    #: What is left in its derated state, and the share of the time that it is in that state.
    derated_mw: float = 0.0
    derated_rate: float = 0.0
    #: What it needs in a year; and the hours of each year from which, and up to which, it is out for that.
    maintenance_weeks: float = 0.0
    maintenance: tuple[tuple[int, int], ...] = ()
    #: By time, where they vary. `outages` then has the least of the rates.
    hourly_mw: Floats | None = None
    hourly_rates: Floats | None = None
    #: Before the one year it is not built, and after the other it is closed.
    first_year: int = 0
    last_year: int = NEVER


class Branch(NamedTuple):
    name: str
    from_bus: int
    to_bus: int
    #: None for a DC link, whose flow is chosen.
    reactance_pu: float | None
    #: Infinite for no limit.
    rating_mw: float
    outages: Outages
    #: Of a DC link, where it is not the same as the rating.
    reverse_mw: float | None = None
    first_year: int = 0
    last_year: int = NEVER


class CommonCause(NamedTuple):
    """This is an event that takes out several units or branches at once, beside their own outages."""

    name: str
    members: tuple[str, ...]
    outages: Outages


class Series(NamedTuple):
    """This is supply that is given by time, with its outages already in it."""

    name: str
    bus: int
    output_mw: Floats


class Plant(NamedTuple):
    """A plant is a set of like converters at one bus.

    Arrays are of one converter, by weather year and hour of the load.
    """

    name: str
    bus: int
    converters: int
    rated_mw: float
    output_mw: Floats
    failures_per_h: Floats
    unavailability: Floats
    repair_h: float
    source: str
    first_year: int = 0
    last_year: int = NEVER


class Storage(NamedTuple):
    name: str
    bus: int
    power_mw: float
    energy_mwh: float
    round_trip_efficiency: float
    #: For hydro and demand response, which never charge, the hours after which their energy is whole again.
    refill_h: float = 0.0


@dataclass(frozen=True)
class Grid:
    """An array by time has a value for each hour of a year, which all years share, or for each hour of each year."""

    name: str
    bus_ids: tuple[str, ...]
    #: A bus's load is its share of its area's.
    load_shares: Floats
    bus_areas: Integers
    #: By time and area.
    area_load_mw: Floats
    units: tuple[Unit, ...]
    branches: tuple[Branch, ...]
    series: tuple[Series, ...] = ()
    plants: tuple[Plant, ...] = ()
    storage: tuple[Storage, ...] = ()
    notes: tuple[Note, ...] = ()
    common_causes: tuple[CommonCause, ...] = ()
    #: For each year of the load, its calendar year, where that is known.
    load_years: tuple[int | None, ...] = (None,)
    #: The hours from 1 January to the load's first, and whether those are of UTC and not of the place.
    first_hour: int = 0
    is_utc: bool = False
    #: In a year, on average, those that have no load given and count for nothing.
    missing_hours: float = 0.0
    #: The standard deviation of the load's level, as a share.
    load_uncertainty: float = 0.0

    @property
    def hours(self) -> int:
        return len(self.area_load_mw) // len(self.load_years)

    @property
    def weather_years(self) -> int:
        return len(self.plants[0].output_mw) if self.plants else len(self.load_years)

    @property
    def load_mw(self) -> Floats:
        return np.asarray(self.area_load_mw.sum(axis=1))

    def by_year(self, by_time: Floats) -> Floats:
        """View an array by time as one by weather year and hour."""
        return np.broadcast_to(np.reshape(by_time, (-1, self.hours)), (self.weather_years, self.hours))

    def load_levels(self) -> tuple[Floats, Floats]:
        """Return factors on the load, and their chances: seven steps of one deviation, as in Allan et al. 1986."""
        if not self.load_uncertainty:
            return np.ones(1), np.ones(1)
        return 1 + self.load_uncertainty * np.arange(-3, 4), np.array([6, 61, 242, 382, 242, 61, 6]) / 1000

    def in_service(self, unit: Unit) -> Flags:
        """Return, for each hour of a year, whether the unit is free of maintenance."""
        is_free = np.ones(self.hours, np.bool_)
        for first, stop in unit.maintenance:
            is_free[first:stop] = False
        return is_free

    def net_load_mw(self, at_rating: bool = False) -> Floats:
        """Return what is left for the units of steady capacity if nothing else fails, by weather year and hour."""
        given = [series.output_mw for series in self.series]
        for unit in self.units:
            if unit.hourly_mw is not None:
                given.append(np.reshape(np.asarray(unit.hourly_mw), (-1, self.hours)) * self.in_service(unit))
        left = np.array(self.by_year(self.load_mw))
        for size in {np.size(supply_mw) for supply_mw in given}:
            left -= self.by_year(np.sum([np.ravel(mw) for mw in given if np.size(mw) == size], axis=0))
        for plant in self.plants:
            left -= plant.converters * (plant.rated_mw if at_rating else plant.output_mw.astype(np.float64))
        return left

    def retimed(self, change: Callable[[Floats], Floats], **others: Any) -> "Grid":
        """Return the grid with `change` made to each array by time.

        `change` gets the array by year, hour and perhaps area.
        """

        def changed(by_time: Floats) -> Floats:
            result = change(by_time.reshape(-1, self.hours, *by_time.shape[1:]))
            return result.reshape(-1, *by_time.shape[1:])

        units = (
            unit._replace(
                hourly_mw=None if unit.hourly_mw is None else changed(unit.hourly_mw),
                hourly_rates=None if unit.hourly_rates is None else changed(unit.hourly_rates),
            )
            for unit in self.units
        )
        series = tuple(series._replace(output_mw=changed(series.output_mw)) for series in self.series)
        return replace(self, area_load_mw=changed(self.area_load_mw), units=tuple(units), series=series, **others)

    def of_load_years(self, places: Sequence[int]) -> "Grid":
        years = tuple(self.load_years[place] for place in places)
        if len(self.load_years) == 1:
            return self
        return self.retimed(lambda by_year: by_year[list(places)] if len(by_year) > 1 else by_year, load_years=years)

    def at_peak(self) -> "Grid":
        """Return the grid with the load of each year's highest hour held all that year."""
        by_year = self.area_load_mw.reshape(len(self.load_years), self.hours, -1)
        peaks_mw = by_year[np.arange(len(by_year)), by_year.sum(axis=2).argmax(axis=1)]
        is_given = self.load_mw[:, None] > 0 if self.missing_hours else 1
        return replace(self, area_load_mw=np.repeat(peaks_mw, self.hours, axis=0) * is_given)

    def with_more_load(self, extra_mw: float) -> "Grid":
        """Return the grid with the same load added in every hour, shared among the areas as the mean load is."""
        mean_mw = self.area_load_mw.mean(axis=0)
        return replace(self, area_load_mw=self.area_load_mw + extra_mw * mean_mw / mean_mw.sum())

    def bus_loads_mw(self) -> Floats:
        """Return each bus's load at the hour of the highest total."""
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
    """Turn an id such as 101.0, as a spreadsheet may save it, back into 101."""
    whole, mark, rest = text.replace(",", ".").partition(".")
    return whole if mark and whole.isdigit() and not rest.strip("0") else text
