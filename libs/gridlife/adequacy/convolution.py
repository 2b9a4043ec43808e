"""Find loss of load exactly, with no network and no failing converters, from a capacity outage probability table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridlife.adequacy.elements import deratings_of, maintenance_regimes
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.shedding import LEAST_LOSS_MW
from gridlife.core.arrays import Floats, Integers

#: Capacities are summed in equal steps. If exact steps would take more work than this, fewer and rounded ones are used.
_MOST_WORK = 1e9
_MOST_STEPS = 1e7
_ROUNDED_STEPS = 1e5


class CapacitySteps(NamedTuple):
    """These are the units' capacities, as whole numbers of one step.

    Units whose capacity is given by the hour count for nothing here. The net load takes them as never failing.
    """

    step_mw: float
    #: By regime of maintenance and unit; and by derating, what is left of its unit.
    unit_steps: Integers
    derated_steps: Integers
    regime_of_hour: Integers
    is_exact: bool


def capacity_steps_of(grid: Grid) -> CapacitySteps:
    """Choose the largest step that divides every capacity, or a coarser one if that would take too much work."""
    regime_of_hour, unit_mw = maintenance_regimes(grid)
    unit_mw[:, [unit.hourly_mw is not None for unit in grid.units]] = 0
    derated_mw = np.array([grid.units[part.unit].derated_mw for part in deratings_of(grid)], np.float64)
    capacities_mw = unit_mw.max(axis=0)
    step_w = max(int(np.gcd.reduce(np.round(np.append(capacities_mw, derated_mw) * 1e6).astype(np.int64))), 1)
    most_steps = min(_MOST_STEPS, _MOST_WORK / max(len(capacities_mw), 1)) / len(unit_mw)
    is_exact = bool(capacities_mw.sum() * 1e6 / step_w <= most_steps)
    step_mw = step_w / 1e6 if is_exact else float(capacities_mw.sum()) / min(_ROUNDED_STEPS, most_steps)
    unit_steps = np.round(unit_mw / step_mw).astype(np.int64)
    derated_steps = np.round(derated_mw / step_mw).astype(np.int64)
    return CapacitySteps(step_mw, unit_steps, derated_steps, regime_of_hour, is_exact)


def is_all_convolved(grid: Grid, steps: CapacitySteps) -> bool:
    """Return whether a grid on one bus leaves nothing to sample."""
    names = {unit.name for unit in grid.units}
    fails_by_the_hour = any(
        unit.hourly_rates is not None
        or (unit.hourly_mw is not None and unit.outages.unavailability + unit.derated_rate > 0)
        for unit in grid.units
    )
    fails_together = any(names.intersection(cause.members) for cause in grid.common_causes)
    return steps.is_exact and not (grid.plants or fails_by_the_hour or fails_together)


class Capacity:
    """This is the distribution of the units' total capacity, in each regime of maintenance."""

    def __init__(self, grid: Grid) -> None:
        self.steps = capacity_steps_of(grid)
        derated = {part.unit: left for part, left in zip(deratings_of(grid), self.steps.derated_steps, strict=True)}
        self._tables = [self._table(grid, steps, derated) for steps in self.steps.unit_steps]

    def _table(self, grid: Grid, unit_steps: Integers, derated_steps: Mapping[int, int]) -> tuple[Floats, Floats]:
        """Return the chance of being below each step, and the mean capacity counted over those states alone."""
        chances = np.zeros(unit_steps.sum() + 1)
        chances[0] = 1.0
        top = 1
        for k, (unit, steps) in enumerate(zip(grid.units, unit_steps.tolist(), strict=True)):
            before = chances[:top].copy()
            out = unit.outages.unavailability
            derated = min(unit.derated_rate, 1 - out) if k in derated_steps else 0.0
            chances[:top] *= out
            chances[steps : top + steps] += before * (1 - out - derated)
            if derated:
                left = min(derated_steps[k], steps)
                chances[left : top + left] += before * derated
            top += steps
        chance_below = np.append(0, chances.cumsum())
        mean_below_mw = np.append(0, (chances * np.arange(top)).cumsum()) * self.steps.step_mw
        return chance_below, mean_below_mw

    def shortfall(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """Return the mean MW short and the chance of being short, for each load. The last axis is the year's hours."""
        short_mw, chances = np.empty((2, *load_mw.shape))
        for regime, (chance_below, mean_below_mw) in enumerate(self._tables):
            hours = (..., self.steps.regime_of_hour == regime if len(self._tables) > 1 else slice(None))
            below = np.ceil((load_mw[hours] - LEAST_LOSS_MW) / self.steps.step_mw)
            below = np.clip(below, 0, len(chance_below) - 1).astype(np.int64)
            chances[hours] = np.minimum(chance_below[below], 1)
            short_mw[hours] = np.maximum(load_mw[hours] * chance_below[below] - mean_below_mw[below], 0)
        return short_mw, chances
