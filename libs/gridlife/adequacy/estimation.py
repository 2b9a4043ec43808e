"""Run samples in rounds until the error is small enough or the budget ends.

How a round is cut into tasks depends on the grid and the samples alone, so workers cannot change the answer.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from gridlife.adequacy import tally as sums
from gridlife.adequacy.convolution import Capacity, is_all_convolved
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.importance_sampling import Pilot, PilotRun, Proposal, first_proposal, fitted_proposal
from gridlife.adequacy.indices import ExactPart, Indices, exact_part
from gridlife.adequacy.nonsequential import sample_states
from gridlife.adequacy.sequential import check_repair_times, simulate_years
from gridlife.adequacy.settings import Method, Sampling
from gridlife.adequacy.tally import Tally, empty_tally
from gridlife.core.random import stream_key

R = TypeVar("R")

#: With fewer samples that have a loss, the error is itself too uncertain to stop on.
LEAST_LOSSES = 100
_LEAST_TASKS = 2
_MOST_TASKS = 32
#: A pilot that comes this near the error asked for is a tenth of the run, and is the last.
_PILOT_RSES = 3.0
_MOST_PILOT_BYTES = 200_000_000
#: What a pilot's states count for: the sampled parts of energy and hours, and all energy, which the buses share.
_AIMS = {sums.MORE_ENERGY: 0.45, sums.MORE_HOURS: 0.3, sums.ENERGY: 0.25}


class Mapper(Protocol):
    """A mapper gives `function(shared, task)` for each task, in order."""

    def __call__(self, function: Callable[[Any, Any], R], shared: Any, tasks: Sequence[Any], /) -> Iterable[R]: ...


def in_turn(function: Callable[[Any, Any], R], shared: Any, tasks: Sequence[Any], /) -> Iterable[R]:
    return (function(shared, task) for task in tasks)


class Task(NamedTuple):
    #: None for whole years.
    proposal: Proposal | None
    key: int
    first: int
    stop: int
    #: Quicker, where neither the buses' shares nor the weather's part will be read.
    totals_only: bool = False


def run_task(grid: Grid, task: Task) -> Tally:
    if task.proposal is None:
        return simulate_years(grid, task.key, task.first, task.stop)
    return sample_states(grid, task.proposal, task.key, task.first, task.stop, task.totals_only)[0]


def _run_pilot(grid: Grid, task: Task) -> tuple[Tally, Pilot]:
    assert task.proposal is not None
    return sample_states(grid, task.proposal, task.key, task.first, task.stop, totals_only=True, keep=True)


class Step(NamedTuple):
    samples: int
    eens_mwh_per_year: float
    eens_se: float
    lolh_hours_per_year: float
    lolh_se: float


@dataclass(frozen=True)
class Adequacy:
    indices: Indices
    method: Literal["convolution", "nonsequential", "sequential"]
    converged: bool
    trace: list[Step]
    #: Running this task again draws the same random numbers.
    task: Task


def cut(task: Task, parts: int) -> list[Task]:
    """Split a task's samples into about equal tasks."""
    edges = np.unique(np.linspace(task.first, task.stop, parts + 1).astype(np.int64)).tolist()
    return [task._replace(first=first, stop=stop) for first, stop in pairwise(edges)]


def _size(grid: Grid) -> int:
    """Return a rough measure of the work in one state."""
    return 20 + len(grid.bus_ids) + len(grid.branches) + len(grid.units) + len(grid.series) + 4 * len(grid.plants)


def _least_states(grid: Grid) -> int:
    return int(np.clip(2 ** round(math.log2(6e6 / _size(grid))), 2**12, 2**16))


def method_of(grid: Grid, sampling: Sampling) -> Method:
    """Return the method that was asked for, or else the quickest that counts all of the grid."""
    return sampling.method or ("sequential" if grid.storage else "nonsequential")


def budget(grid: Grid, sampling: Sampling) -> int:
    """Return the most states or years to sample. The default is a round number that takes a few minutes."""
    if sampling.max_samples:
        return sampling.max_samples
    size = _size(grid)
    if method_of(grid, sampling) == "nonsequential":
        return max(int(_to_one_digit(3e9 / size)), 100_000)
    # With one area, most hours need no solving.
    solved_hours = grid.hours if grid.area_load_mw.shape[1] > 1 else min(grid.hours, 5 * size)
    return int(np.clip(_to_one_digit(1.5e10 / (size * solved_hours)), 100, 10**6))


def _to_one_digit(number: float) -> float:
    return float(f"{number:.0e}")


def fit_proposal(grid: Grid, sampling: Sampling, exact: ExactPart, seed: int, mapper: Mapper) -> Proposal:
    """Fit the proposal of importance sampling on pilot runs, which are no part of the estimate.

    Pilots go on while they cost little beside the run that they foresee.
    """
    # Left out, small converters cannot sway the fit, and scenarios that differ only in them meet the same states.
    if grid.plants and all(plant.rated_mw < 0.02 * grid.load_mw.max() for plant in grid.plants):
        perfect = (plant._replace(unavailability=np.zeros_like(plant.unavailability)) for plant in grid.plants)
        grid = replace(grid, plants=tuple(perfect))
    proposal = first_proposal(grid)
    pilots: list[PilotRun] = []
    most = min(budget(grid, sampling) // 8, _MOST_PILOT_BYTES // _size(grid))
    # The first tries each branch some hundreds of times, where that is cheap.
    for_branches = min(1000 * len(grid.branches), 50_000_000 // _size(grid))
    states = min(max(_least_states(grid) // 4, for_branches), max(most, 500))
    deadline = time.monotonic() + (sampling.max_seconds or math.inf) / 8
    while True:
        tasks = cut(Task(proposal, stream_key(seed, "pilot", len(pilots)), 0, states), _LEAST_TASKS)
        tallies, pilot_states = zip(*mapper(_run_pilot, grid, tasks), strict=True)
        pilots.append(PilotRun(proposal, states, Pilot.joined(pilot_states)))
        proposal = fitted_proposal(pilots, _AIMS)
        value, se = Indices(grid, exact, reduce(Tally.plus, tallies)).eens_mwh
        states = states // 2 if len(pilots) == 1 else 2 * states
        is_spent = states + sum(pilot.samples for pilot in pilots) > most or time.monotonic() > deadline
        if is_spent or (len(pilots) > 1 and se <= _PILOT_RSES * sampling.rse * value):
            return proposal


def estimate(
    whole: Grid,
    sampling: Sampling,
    seed: int = 0,
    mapper: Mapper = in_turn,
    on_step: Callable[[Step], None] = lambda _: None,
    fitted: Proposal | None = None,
    totals_only: bool = False,
) -> Adequacy:
    """Estimate the grid's indices, sampling until their error is small enough or the budget ends.

    `fitted` spares the pilots. It must be from a grid with the same hours, units and branches.
    """
    started = time.monotonic()
    method = method_of(whole, sampling)
    sequential = method == "sequential"
    grid = whole.on_one_bus() if sampling.network == "none" else whole
    tally = empty_tally(grid)[0]
    exact = None
    proposal = None
    if sequential:
        check_repair_times(grid)
    else:
        capacity = Capacity(grid)
        exact = exact_part(grid, capacity)
        if sampling.network == "none" and is_all_convolved(grid, capacity.steps):
            indices = Indices(grid, exact, tally)
            return Adequacy(indices, "convolution", True, [_step(indices)], Task(None, 0, 0, 0))
        proposal = fitted or fit_proposal(grid, sampling, exact, seed, mapper)

    most = budget(grid, sampling)
    trace = []
    if not sequential:
        least = _least_states(grid)
    elif sampling.max_samples:
        least = 200
    else:
        least = max(most // 500, 20)
    task = Task(proposal, stream_key(seed, "adequacy"), 0, min(least // 4, most), totals_only)
    while True:
        parts = int(np.clip((task.stop - task.first) // least, _LEAST_TASKS, _MOST_TASKS))
        tally = reduce(Tally.plus, mapper(run_task, grid, cut(task, parts)), tally)
        indices = Indices(grid, exact, tally)
        trace.append(_step(indices))
        on_step(trace[-1])
        value, se = indices.eens_mwh
        trusted = tally.counts[sums.WITH_LOSS] >= LEAST_LOSSES and task.stop >= min(least, most)
        converged = bool(trusted and se <= sampling.rse * value)
        if converged or task.stop >= most or time.monotonic() - started > (sampling.max_seconds or math.inf):
            return Adequacy(indices, method, converged, trace, task._replace(first=0))
        # Totals grow by whole quarters of a doubling, so that like scenarios stop on the same samples.
        growth = (se / (sampling.rse * value)) ** 2 if trusted and value > 0 else 2
        quarters = int(np.clip(math.ceil(4 * math.log2(growth)), 1, 4))
        task = task._replace(first=task.stop, stop=min(math.ceil(task.stop * 2 ** (quarters / 4)), most))


def _step(indices: Indices) -> Step:
    return Step(indices.samples, *indices.eens_mwh, *indices.lolh_hours)
