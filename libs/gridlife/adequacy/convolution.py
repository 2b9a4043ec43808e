"""Loss of load with no network and no failing converters, exactly: the distribution of the units' capacity."""

from typing import NamedTuple

import numpy as np

from gridlife.adequacy.grid import Grid
from gridlife.adequacy.shedding import LEAST_LOSS_MW
from gridlife.core.arrays import Floats, Integers

#: Capacities are summed on an even ladder. If theirs would take more work than this, they are rounded to a shorter one.
_MOST_WORK, _MOST_RUNGS, _ROUNDED_RUNGS = 1e9, 1e7, 1e5


class Ladder(NamedTuple):
    step_mw: float
    unit_steps: Integers
    is_exact: bool


def ladder_of(grid: Grid) -> Ladder:
    capacities_mw = np.array([unit.capacity_mw for unit in grid.units], np.float64)
    watts = np.round(capacities_mw * 1e6).astype(np.int64)
    step_w = max(int(np.gcd.reduce(watts)), 1)
    rungs = int(watts.sum()) / step_w
    is_exact = rungs <= _MOST_RUNGS and rungs * len(watts) <= _MOST_WORK
    step_mw = step_w / 1e6 if is_exact else float(capacities_mw.sum()) / _ROUNDED_RUNGS
    return Ladder(step_mw, np.round(capacities_mw / step_mw).astype(np.int64), is_exact)


class Capacity:
    """Of the units together."""

    def __init__(self, grid: Grid) -> None:
        self.ladder = ladder_of(grid)
        chances = np.zeros(self.ladder.unit_steps.sum() + 1)
        chances[0], top = 1.0, 1
        for unit, steps in zip(grid.units, self.ladder.unit_steps.tolist(), strict=True):
            up = chances[:top] * (1 - unit.outages.unavailability)
            chances[:top] *= unit.outages.unavailability
            chances[steps : top + steps] += up
            top += steps
        self._chance_below = np.append(0, chances.cumsum())
        self._mean_below_mw = np.append(0, (chances * np.arange(top)).cumsum()) * self.ladder.step_mw

    def shortfall(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """For each load, the mean MW short and the chance of being short."""
        below = np.clip(np.ceil((load_mw - LEAST_LOSS_MW) / self.ladder.step_mw), 0, len(self._chance_below) - 1)
        chance, mean_mw = self._chance_below[below.astype(np.int64)], self._mean_below_mw[below.astype(np.int64)]
        return np.maximum(load_mw * chance - mean_mw, 0), chance
