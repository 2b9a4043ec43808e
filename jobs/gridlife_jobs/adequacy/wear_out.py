"""What wear-out does to a grid: in one year for `adequacy`, and in each of a plan's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy import tally as sums
from gridlife.adequacy.estimation import Mapper, Task, cut, estimate, run_task
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.settings import Sampling
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.plan.ageing import aged
from gridlife.plan.renewal import renewals
from gridlife_jobs.adequacy.cases import Case
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.wear_out import Wear
from gridlife_jobs.risk.learned import FROM_RISK, stored_risk
from gridlife_jobs.study import Study

_BATCHES, _LONGEST_YEARS = 8, 100


def per_converter(case: Case, wear: Wear, wear_outs: Floats) -> Floats:
    """From the wear-outs of all of each row's units by year, those of one of each plant's."""
    plants = zip(case.grid.plants, wear.places(case.members), strict=True)
    return np.array([wear_outs[rows].sum(axis=0) / plant.converters for plant, rows in plants]).reshape(
        -1, wear_outs.shape[1]
    )


def left_to_fail(wear: Wear, years: int) -> Floats:
    """Wear-outs by row and year, with no planned replacement."""
    return np.asarray(
        wear.rows[["units"]].to_numpy() * renewals(wear.hazards, wear.rows["age_years"].to_numpy(), years).kept
    )


def in_year(case: Case, wear: Wear, study: Study, year: int) -> Case:
    if not 0 <= year - wear.first_year < _LONGEST_YEARS:
        raise InputError(
            f"--year {year}: converters' ages are known from {wear.first_year}, for {_LONGEST_YEARS} years on."
        )
    rates = per_converter(case, wear, left_to_fail(wear, year - wear.first_year + 1))[:, -1]
    grid = aged(case.grid, rates, study.plan.failed_outage_h, study.rates.unavailability)
    note = f"In {year}, with each converter that wears out replaced after {study.plan.failed_outage_h:g} hours."
    return replace(case, grid=replace(grid, notes=(note, *wear.notes, *grid.notes)))


def with_next_wear_outs(case: Case, lake: Lake, study: Study) -> Case:
    """Plants that take their random failures from `risk` take its wear-outs of the coming year too."""
    risk = stored_risk(lake, study)
    wear_outs = [
        sum(risk.at[name, "wear_outs_next_year"] / risk.at[name, "units"] * units for name, units in members.items())
        / plant.converters
        if plant.source.startswith(FROM_RISK)
        else 0.0
        for plant, members in zip(case.grid.plants, case.members, strict=True)
    ]
    return replace(
        case, grid=aged(case.grid, np.array(wear_outs), study.plan.failed_outage_h, study.rates.unavailability)
    )


class _Shared(NamedTuple):
    grid: Grid
    sampling: Sampling
    study: Study

    def in_year(self, year: int, wear_outs: Floats) -> Grid:
        grown = replace(self.grid, area_load_mw=self.grid.area_load_mw * (1 + self.study.plan.load_growth) ** year)
        return aged(grown, wear_outs, self.study.plan.failed_outage_h, self.study.rates.unavailability)


class _Baseline(NamedTuple):
    """One year with no planned replacement."""

    task: Task
    converged: bool
    #: The part of EENS that convolution gives, which no strategy changes.
    exact_mwh: float
    eens_se: float
    marginal_mwh: Floats


def _baseline(shared: _Shared, year: tuple[int, Floats]) -> _Baseline:
    adequacy = estimate(shared.in_year(*year), shared.sampling, shared.study.seed)
    indices, (eens_mwh, se) = adequacy.indices, adequacy.indices.eens_mwh
    exact_mwh = eens_mwh - indices.tally.sums[sums.MORE_ENERGY] / indices.samples
    return _Baseline(adequacy.task, adequacy.converged, exact_mwh, se, indices.by_plant_mwh()[0])


def _batches(shared: _Shared, work: tuple[int, Floats, Task]) -> Floats:
    """By batch: the sampled part of EENS, and the converters' part."""
    grid = shared.in_year(*work[:2])
    grid = grid.on_one_bus() if shared.sampling.network == "none" else grid
    tallies = [run_task(grid, task) for task in cut(work[2], _BATCHES)]
    return np.array(
        [tally.sums[[sums.MORE_ENERGY, sums.BY_CONVERTERS]] / tally.counts[sums.SAMPLES] for tally in tallies]
    )


class GridYears:
    """Every strategy meets the same random numbers in a year, so their difference is sharp."""

    def __init__(self, case: Case, wear: Wear, study: Study, mapper: Mapper) -> None:
        sampling = Sampling(**study.adequacy.model_dump(include=set(Sampling.model_fields) - {"method"}))
        self._case, self._wear, self._mapper, self._shared = case, wear, mapper, _Shared(case.grid, sampling, study)
        rates = per_converter(case, wear, left_to_fail(wear, study.plan.years))
        self._years = list(mapper(_baseline, self._shared, list(enumerate(rates.T))))
        self.converged = all(year.converged for year in self._years)
        #: By row of the fleet and year.
        self.marginal_eens_mwh = np.zeros((len(wear.rows), study.plan.years))
        for plant, rows in enumerate(wear.places(case.members)):
            self.marginal_eens_mwh[rows] = [year.marginal_mwh[plant] for year in self._years]

    def by_strategy(self, wear_outs: Mapping[str, Floats], against: str) -> dict[str, pd.DataFrame]:
        """From each strategy's wear-outs by row and year, its EENS by year, and what it avoids of another's."""
        rates = {name: per_converter(self._case, self._wear, by_year).T for name, by_year in wear_outs.items()}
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
