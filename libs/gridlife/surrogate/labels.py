"""Hourly features of a grid's plants, and hourly indices from the Monte Carlo with their noise."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy.estimation import Mapper, cut, estimate, run_task
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.settings import Sampling
from gridlife.adequacy.tally import SAMPLES, SUM, Tally
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError

TARGETS = ("eens_mwh", "lolp")
LOAD = "load_mw"
RELIABILITY = "reliability:"
OUTPUT = "output_mw:"
_TASKS = 8


class Labelled(NamedTuple):
    """A row for each hour of one year."""

    features: pd.DataFrame
    #: It has a row for each hour and a column for each target.
    labels: Floats
    #: The root-mean-square error of each target's labels.
    noise: Floats


def features_of(grid: Grid) -> pd.DataFrame:
    """Return each hour's load, and each plant's reliability and output.

    Reliability is the paper's R(t): the chance that a converter has not failed since the year began.
    """
    columns = {LOAD: grid.load_mw}
    for plant in grid.plants:
        columns[RELIABILITY + plant.name] = np.exp(-plant.failures_per_h[0].cumsum(dtype=np.float64))
        columns[OUTPUT + plant.name] = plant.converters * plant.output_mw[0].astype(np.float64)
    if grid.series:
        columns[OUTPUT + "series"] = np.sum([series.output_mw for series in grid.series], axis=0)
    return pd.DataFrame(columns)


def labelled(whole: Grid, sampling: Sampling, samples: int, seed: int, mapper: Mapper) -> Labelled:
    """Label each hour of the last weather year, since the paper has one year.

    `samples` counts states. A grid with storage is simulated instead, for as many years as its EENS needs. The noise
    is measured between two halves of the samples.
    """
    plants = [
        plant._replace(
            output_mw=plant.output_mw[-1:],
            failures_per_h=plant.failures_per_h[-1:],
            unavailability=plant.unavailability[-1:],
        )
        for plant in whole.plants
    ]
    grid = replace(whole.of_load_years([-1]), plants=tuple(plants))
    if not grid.storage:  # Sampled states then give each hour's figures far more sharply than years do.
        sampling = sampling.model_copy(update={"method": "nonsequential"})
    adequacy = estimate(grid, sampling, seed, mapper, totals_only=True)
    exact = adequacy.indices.exact
    task = adequacy.task if exact is None else adequacy.task._replace(stop=samples)
    tallies = list(mapper(run_task, adequacy.indices.grid, cut(task, _TASKS)))
    halves = [reduce(Tally.plus, tallies[k::2]) for k in range(2)]
    first, second = (half.by_time[:, :, SUM] / half.counts[SAMPLES] for half in halves)
    exact_part = 0 if exact is None else exact.by_time[:, 0].T
    labels = np.maximum(exact_part + (first + second) / 2, 0)
    if not (labels.std(axis=0) > 1e-12 * labels.mean(axis=0)).all():
        raise InputError("Unserved energy is the same in every hour, so an hourly model has nothing to learn.")
    noise = np.sqrt(np.mean(((first - second) / 2) ** 2, axis=0))
    return Labelled(features_of(grid), labels, noise)
