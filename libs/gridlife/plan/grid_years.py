"""What wear-out does to a grid in each year of a plan, and what each asset is worth to that grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy import tally as sums
from gridlife.adequacy.estimation import Mapper, Task, cut, estimate, run_task
from gridlife.adequacy.grid import NEVER, Grid
from gridlife.adequacy.importance_sampling import Proposal
from gridlife.adequacy.settings import Sampling
from gridlife.adequacy.years import in_year
from gridlife.assets.models import Cohorts
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.plan.ageing import aged
from gridlife.plan.settings import LONGEST_PLAN_YEARS

_BATCHES = 8
#: Where the grid changes with time, a component's worth is found so many years apart.
_SAMPLED_EVERY_YEARS = 5


class Outlook(NamedTuple):
    """How a grid changes from year to year."""

    #: The year whose load the grid has.
    first_year: int
    load_growth: float
    #: How long a worn-out converter is down.
    failed_outage_h: float
    #: The rule that turns a failure rate into a share of the time.
    unavailability: str

    def grid_in(self, grid: Grid, year: int, wear_outs: Floats) -> Grid:
        """Return the grid in a calendar year. `wear_outs` are those of one converter of each plant."""
        grown = in_year(grid, year, (1 + self.load_growth) ** (year - self.first_year))
        return aged(grown, wear_outs, self.failed_outage_h, self.unavailability)


class PlannedGrid(NamedTuple):
    """A grid as a plan samples it."""

    grid: Grid
    outlook: Outlook
    sampling: Sampling
    seed: int

    def in_year(self, year: int, wear_outs: Floats) -> Grid:
        """Return the grid so many years after the plan's first."""
        return self.outlook.grid_in(self.grid, self.outlook.first_year + year, wear_outs)


def rows_of_plants(cohorts: Cohorts, members: Sequence[Mapping[str, int]]) -> list[Integers]:
    """Return the rows of the cohorts that make up each plant. `members` has each plant's units, by converter."""
    rows_of = cohorts.rows.groupby(level=0).indices
    for units_by_id in members:
        for name in units_by_id:
            if name not in rows_of:
                raise InputError(f"Converter {name!r} is on the grid, and `gridlife lifetime` could not find its life.")
    return [np.concatenate([rows_of[name] for name in units_by_id]) for units_by_id in members]


def per_converter(grid: Grid, plant_rows: Sequence[Integers], wear_outs: Floats) -> Floats:
    """Turn the wear-outs of all of each row's units, by year, into those of one of each plant's converters."""
    by_plant = [
        wear_outs[rows].sum(axis=0) / plant.converters for plant, rows in zip(grid.plants, plant_rows, strict=True)
    ]
    return np.array(by_plant).reshape(-1, wear_outs.shape[1])


class _Baseline(NamedTuple):
    """One year with no planned replacement."""

    task: Task
    converged: bool
    #: The part of EENS that convolution gives, which no strategy changes.
    exact_mwh: float
    eens_se: float
    marginal_mwh: Floats


def _baseline(shared: PlannedGrid, work: tuple[int, Floats, Proposal | None]) -> _Baseline:
    adequacy = estimate(shared.in_year(*work[:2]), shared.sampling, shared.seed, fitted=work[2], totals_only=True)
    indices = adequacy.indices
    (eens_mwh, se) = adequacy.indices.eens_mwh
    exact_mwh = eens_mwh - indices.tally.sums[sums.MORE_ENERGY] / indices.samples
    return _Baseline(adequacy.task, adequacy.converged, exact_mwh, se, indices.by_plant_mwh()[0])


def _batches(shared: PlannedGrid, work: tuple[int, Floats, Task]) -> Floats:
    """By batch: the sampled part of EENS, and the converters' part."""
    grid = shared.in_year(*work[:2])
    grid = grid.on_one_bus() if shared.sampling.network == "none" else grid
    tallies = [run_task(grid, task) for task in cut(work[2], _BATCHES)]
    return np.array(
        [tally.sums[[sums.MORE_ENERGY, sums.BY_CONVERTERS]] / tally.counts[sums.SAMPLES] for tally in tallies]
    )


def years_of_change(grid: Grid, first_year: int) -> set[int]:
    """The later years of the longest plan in which something is new or has just closed, counted from its first."""
    parts = [part for kind in (grid.units, grid.branches, grid.plants) for part in kind]
    changes = {year - first_year for part in parts for year in (part.first_year, part.last_year + 1)}
    return {year for year in changes if 0 < year < LONGEST_PLAN_YEARS}


def elements_worth_mwh(planned: PlannedGrid, elements: list[str], mapper: Mapper) -> Floats:
    """Return, by unit or branch and year, what the grid would lose if that element were out for the whole year.

    The years are those of the longest plan, so that the first choices do not depend on the horizon.
    """
    years = np.arange(LONGEST_PLAN_YEARS)
    changes = years_of_change(planned.grid, planned.outlook.first_year)
    sampled = {0, *changes, *(year - 1 for year in changes)}
    if planned.outlook.load_growth:
        sampled |= {*years[::_SAMPLED_EVERY_YEARS].tolist(), len(years) - 1}
    names = [None, *dict.fromkeys(elements)]
    work = [(name, year) for name in names for year in sorted(sampled)]
    found_mwh = np.reshape(list(mapper(_eens_without_mwh, planned, work)), (len(names), -1))
    by_name = dict(zip(names, np.maximum(found_mwh - found_mwh[0], 0), strict=True))
    return np.array([np.interp(years, sorted(sampled), by_name[name]) for name in elements])


def _eens_without_mwh(planned: PlannedGrid, work: tuple[str | None, int]) -> float:
    name, year = work
    grid = planned.grid
    units = tuple(unit._replace(first_year=NEVER) if unit.name == name else unit for unit in grid.units)
    branches = tuple(line._replace(first_year=NEVER) if line.name == name else line for line in grid.branches)
    without = planned._replace(grid=replace(grid, units=units, branches=branches))
    then = without.in_year(year, np.zeros(len(grid.plants)))
    return float(estimate(then, planned.sampling, planned.seed, totals_only=True).indices.eens_mwh[0])


class GridYears:
    """Every strategy meets the same random numbers in a year, so their difference is sharp."""

    def __init__(
        self, planned: PlannedGrid, members: Sequence[Mapping[str, int]], cohorts: Cohorts, mapper: Mapper
    ) -> None:
        self._shared = planned
        self._mapper = mapper
        self._plant_rows = rows_of_plants(cohorts, members)
        first_year = planned.outlook.first_year
        rates = per_converter(planned.grid, self._plant_rows, cohorts.wear_outs_by_year(first_year, LONGEST_PLAN_YEARS))
        (first,) = mapper(_baseline, self._shared, [(0, rates[:, 0], None)])
        # Where only the converters' wear changes, loss is to be looked for in the same states every year.
        is_steady = not planned.outlook.load_growth and not years_of_change(planned.grid, first_year)
        later = [
            (year, rates[:, year], first.task.proposal if is_steady else None) for year in range(1, rates.shape[1])
        ]
        self._years = [first, *mapper(_baseline, self._shared, later)]
        self.converged = all(year.converged for year in self._years)
        #: By row of the fleet and year of the longest plan, so that the first choices do not depend on the horizon.
        self.marginal_eens_mwh = np.zeros((len(cohorts.rows), LONGEST_PLAN_YEARS))
        for plant, rows in enumerate(self._plant_rows):
            self.marginal_eens_mwh[rows] = [year.marginal_mwh[plant] for year in self._years]

    def by_strategy(self, wear_outs: Mapping[str, Floats], against: str) -> dict[str, pd.DataFrame]:
        """From each strategy's wear-outs by row and year, its EENS by year, and what it avoids of another's."""
        rates = {
            name: per_converter(self._shared.grid, self._plant_rows, by_year).T for name, by_year in wear_outs.items()
        }
        cases = {
            (year, year_rates.tobytes()): (year, year_rates, self._years[year].task)
            for by_year in rates.values()
            for year, year_rates in enumerate(by_year)
        }
        done = dict(zip(cases, self._mapper(_batches, self._shared, list(cases.values())), strict=True))
        batches = {
            name: [done[year, year_rates.tobytes()] for year, year_rates in enumerate(by_year)]
            for name, by_year in rates.items()
        }

        def row(baseline: _Baseline, unit_wear_outs: Floats, other: Floats) -> dict[str, float]:
            avoided = (other - unit_wear_outs)[:, 1]
            return {
                "eens_mwh": baseline.exact_mwh + unit_wear_outs[:, 0].mean(),
                "eens_se": baseline.eens_se,
                "converter_eens_mwh": unit_wear_outs[:, 1].mean(),
                "avoided_eens_mwh": avoided.mean(),
                "avoided_eens_se": avoided.std(ddof=1) / len(avoided) ** 0.5,
            }

        return {
            name: pd.DataFrame(map(row, self._years, batch_eens, batches[against]))
            for name, batch_eens in batches.items()
        }
