"""This module adds the wear-out of a grid's converters to their random failures."""

from dataclasses import replace

import numpy as np

from gridlife.adequacy.grid import Grid, Plant
from gridlife.adequacy.rates import unavailability
from gridlife.core.arrays import Floats
from gridlife.core.quantities import HOURS_PER_YEAR


def aged(grid: Grid, wear_outs_per_year: Floats, outage_h: float, rule: str) -> Grid:
    """Return the grid with each plant's converters also wearing out at a steady rate.

    Args:
        grid: the grid, with only its random failures.
        wear_outs_per_year: by plant, those of one converter.
        outage_h: the downtime after a wear-out.
        rule: how rates become unavailabilities, as `adequacy.rates.unavailability` takes it.
    """

    def with_wear(plant: Plant, per_year: float) -> Plant:
        if per_year == 0:
            return plant
        # The rate is by the calendar, and a hazard is by the hour at work.
        working_h = max(HOURS_PER_YEAR - per_year * outage_h, 0.01 * HOURS_PER_YEAR)
        wear_per_h = per_year / working_h
        random_per_h = float(plant.failures_per_h.mean(dtype=np.float64))
        repair_h = (random_per_h * plant.repair_h + wear_per_h * outage_h) / (random_per_h + wear_per_h)
        failures_per_h = plant.failures_per_h + wear_per_h
        return plant._replace(
            failures_per_h=failures_per_h,
            unavailability=unavailability(failures_per_h, repair_h, rule),
            repair_h=repair_h,
            source=f"{plant.source}, and wear-out",
        )

    return replace(grid, plants=tuple(map(with_wear, grid.plants, wear_outs_per_year.tolist())))
