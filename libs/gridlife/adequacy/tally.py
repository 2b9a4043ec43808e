"""A tally holds sums over samples. They add up from batch to batch, and do not grow.

A sample is one weighted state or one simulated year. Either way its figures are scaled to a year.
"""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy.grid import Grid
from gridlife.adequacy.shedding import LEAST_LOSS_MW, DispatchWorkspace
from gridlife.adequacy.system import System, load_buses
from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact

#: The first two are what the exact part leaves of the next two. Then: the energy that failed converters cost, and
#: that the weather does beyond its exact part; events of loss; and days with a loss.
MORE_ENERGY, MORE_HOURS, ENERGY, HOURS, BY_CONVERTERS, BY_WEATHER, EVENTS, DAYS = range(8)
FIGURES = 8
SAMPLES, WITH_LOSS, BY_PROPORTION, BY_RELIEF, BY_HIGHS = range(5)
SUM, SQUARES, TIMES_TOTAL, TIMES_MORE = range(4)
#: A year's unserved energy is filed in bins 2 % wide, from this up.
LEAST_BIN_MWH = 1e-3
BIN_RATIO = 1.02
BINS = 1500


class Tally(NamedTuple):
    counts: Integers
    sums: Floats
    products: Floats
    #: By load, energy or hours, and kind of sum. The next is the same by time, of MORE_ENERGY and MORE_HOURS.
    by_load: Floats
    by_time: Floats
    #: By plant and kind of sum: the energy that would go unserved if one more of its converters were always out.
    by_plant: Floats
    #: By bin: the years, their energy and its square.
    by_energy: Floats
    #: As `by_time`, by weather year.
    by_year: Floats

    def plus(self, other: "Tally") -> "Tally":
        return Tally._make(mine + theirs for mine, theirs in zip(self, other, strict=True))


class Sample(NamedTuple):
    """This holds the figures of the sample that is being worked on."""

    figures: Floats
    by_load: Floats
    by_plant: Floats


def empty_tally(grid: Grid) -> tuple[Tally, Sample]:
    loads = len(load_buses(grid))
    plants = len(grid.plants)
    hours = grid.weather_years * grid.hours
    tally = Tally(
        counts=np.zeros(5, np.int64),
        sums=np.zeros(FIGURES),
        products=np.zeros((FIGURES, FIGURES)),
        by_load=np.zeros((loads, 2, 4)),
        by_time=np.zeros((hours, 2, 2)),
        by_plant=np.zeros((plants, 2)),
        by_energy=np.zeros((BINS, 3)),
        by_year=np.zeros((grid.weather_years, 2, 2)),
    )
    return tally, Sample(np.zeros(FIGURES), np.zeros((loads, 2)), np.zeros(plants))


@exact
def note_loss(
    system: System, workspace: DispatchWorkspace, sample: Sample, time: int, shed_mw: float, hours: float
) -> None:
    """Add a solved state to the sample, as lasting so many hours."""
    items = workspace.items
    sample.figures[ENERGY] += hours * shed_mw
    sample.figures[HOURS] += hours
    for load in range(len(sample.by_load)):
        own_mw = items.value_mw[items.first_load + load] - items.lower_mw[items.first_load + load]
        if own_mw > LEAST_LOSS_MW:
            sample.by_load[load, 0] += hours * own_mw
            sample.by_load[load, 1] += hours
    for plant in range(len(sample.by_plant)):
        price = max(workspace.prices[items.node[system.plant_item[plant]]], 0.0)
        sample.by_plant[plant] += hours * price * system.plant_mw[time, plant]


@exact
def note_time(tally: Tally, time: int, more_mwh: float, more_hours: float) -> None:
    tally.by_time[time, 0, SUM] += more_mwh
    tally.by_time[time, 0, SQUARES] += more_mwh**2
    tally.by_time[time, 1, SUM] += more_hours
    tally.by_time[time, 1, SQUARES] += more_hours**2


@exact
def close_sample(tally: Tally, sample: Sample, year: int) -> None:
    """Add the sample to the tally, and clear it. Samples with nothing in them need only be counted."""
    figures = sample.figures
    tally.counts[WITH_LOSS] += figures[HOURS] > 0
    for first in range(FIGURES):
        tally.sums[first] += figures[first]
        for second in range(FIGURES):
            tally.products[first, second] += figures[first] * figures[second]
    for kind in range(2):
        tally.by_year[year, kind, SUM] += figures[MORE_ENERGY + kind]
        tally.by_year[year, kind, SQUARES] += figures[MORE_ENERGY + kind] ** 2
    for load in range(len(sample.by_load)):
        for kind in range(2):
            load_sums = sample.by_load[load, kind]
            tally.by_load[load, kind, SUM] += load_sums
            tally.by_load[load, kind, SQUARES] += load_sums**2
            tally.by_load[load, kind, TIMES_TOTAL] += load_sums * figures[ENERGY + kind]
            tally.by_load[load, kind, TIMES_MORE] += load_sums * figures[MORE_ENERGY + kind]
            sample.by_load[load, kind] = 0.0
    for plant in range(len(sample.by_plant)):
        tally.by_plant[plant, SUM] += sample.by_plant[plant]
        tally.by_plant[plant, SQUARES] += sample.by_plant[plant] ** 2
        sample.by_plant[plant] = 0.0
    if figures[ENERGY] > 0:
        place = min(max(int(np.log(figures[ENERGY] / LEAST_BIN_MWH) / np.log(BIN_RATIO)), 0), BINS - 1)
        for power in range(3):
            tally.by_energy[place, power] += figures[ENERGY] ** power
    for first in range(FIGURES):
        figures[first] = 0.0
