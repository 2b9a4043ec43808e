"""A capacity credit (ELCC) is the steady load that a resource lets a grid add, at no more unserved energy."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlife.adequacy import tally as sums
from gridlife.adequacy.convolution import Capacity
from gridlife.adequacy.estimation import Mapper, cut, estimate, in_turn, run_task
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.indices import exact_part
from gridlife.adequacy.settings import Sampling
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError, suggestion

_BATCHES = 20


class Credit(NamedTuple):
    capacity_mw: float
    #: NaN where the grid loses no load even without it.
    elcc_mw: float
    elcc_se: float


def names_of(grid: Grid) -> dict[str, float]:
    """Return whatever can have a credit, with its capacity."""
    return {
        **{unit.name: unit.capacity_mw for unit in grid.units},
        **{series.name: float(series.output_mw.max()) for series in grid.series},
        **{plant.name: plant.converters * plant.rated_mw for plant in grid.plants},
        **{store.name: store.power_mw for store in grid.storage},
    }


def check_names(grid: Grid, names: Collection[str], place: str) -> None:
    unknown = [name for name in names if name not in names_of(grid)]
    if unknown:
        mend = suggestion(unknown[0], names_of(grid))
        raise InputError(f"{place}: {grid.name} has no unit, plant or storage {unknown[0]!r}. {mend}")


def _without(grid: Grid, name: str) -> Grid:
    """Take a resource's capacity away. It stays in the grid, so that everything else keeps its random numbers."""
    return replace(
        grid,
        units=tuple(
            unit._replace(capacity_mw=0.0, hourly_mw=None) if unit.name == name else unit for unit in grid.units
        ),
        series=tuple(
            series._replace(output_mw=0 * series.output_mw) if series.name == name else series for series in grid.series
        ),
        plants=tuple(
            plant._replace(output_mw=0 * plant.output_mw) if plant.name == name else plant for plant in grid.plants
        ),
        storage=tuple(store._replace(power_mw=0.0) if store.name == name else store for store in grid.storage),
    )


def capacity_credit(whole: Grid, name: str, sampling: Sampling, seed: int = 0, mapper: Mapper = in_turn) -> Credit:
    """Return the capacity credit of one resource, with its standard error.

    Every trial meets the same random numbers: those that give the grid without it the error asked for.
    """
    check_names(whole, [name], "--elcc")
    grid = whole.on_one_bus() if sampling.network == "none" else whole
    capacity_mw = names_of(whole)[name]
    lacking = _without(grid, name)
    without = estimate(lacking, sampling, seed, mapper, totals_only=True)
    if without.indices.saw_no_loss or without.indices.eens_mwh.value <= 0:
        return Credit(capacity_mw, math.nan, math.nan)
    tasks = cut(without.task, _BATCHES)

    def by_batch(trial: Grid, capacity: Capacity) -> Floats:
        """Return a grid's unserved energy as each batch of the samples estimates it."""
        exact_mwh = 0.0 if without.method == "sequential" else exact_part(trial, capacity).by_time[0].mean(axis=0).sum()
        more = [tally.sums[sums.MORE_ENERGY] / tally.counts[sums.SAMPLES] for tally in mapper(run_task, trial, tasks)]
        return np.asarray(exact_mwh + np.array(more or [0.0]))

    before = by_batch(lacking, Capacity(lacking))
    capacity = Capacity(grid)
    trials: dict[float, Floats] = {}

    def excess(extra_mw: float) -> float:
        """Return the logarithm of the unserved energy with this much more load, over that without the resource."""
        if extra_mw not in trials:
            trials[extra_mw] = by_batch(grid.with_more_load(extra_mw), capacity)
        return math.log(max(trials[extra_mw].mean(), 1e-9 * before.mean()) / before.mean())

    from scipy.optimize import brentq  # here, since every `adequacy` would wait half a second for it

    # Behind a full line, a MW in the right place can carry more than a MW of load spread everywhere.
    most_mw = max(capacity_mw, 1e-6)
    while excess(most_mw) < 0:
        most_mw *= 2
    elcc_mw = 0.0 if excess(0.0) >= 0 else brentq(excess, 0, most_mw, xtol=(1e-3 if tasks else 1e-9) * most_mw)
    if not tasks:
        return Credit(capacity_mw, elcc_mw, 0.0)

    # The error of the energy becomes one of load through the slope between two more trials.
    excess(elcc_mw)
    beyond_mw = elcc_mw + 0.02 * most_mw
    excess(beyond_mw)
    slope = (trials[beyond_mw] - trials[elcc_mw]).mean() / (0.02 * most_mw)
    energy_se_mwh = (trials[elcc_mw] - before).std(ddof=1) / len(tasks) ** 0.5
    return Credit(capacity_mw, elcc_mw, float(energy_se_mwh / slope))
