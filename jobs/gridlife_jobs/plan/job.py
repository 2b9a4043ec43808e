"""`plan`: lives, costs and a budget to a schedule of replacements, set against two other strategies."""

import json
from typing import Any

import numpy as np
import pandas as pd

from gridlife.catalog.loader import load_catalog
from gridlife.core.phrases import counted
from gridlife.plan.economics import Economics
from gridlife.plan.schedules import Schedules, at_fixed_age, best_fixed_age, run_to_failure
from gridlife.plan.solver import solve
from gridlife_jobs.adequacy.wear_out import GridYears
from gridlife_jobs.common.console import progress
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Results, recorded_run, store_results
from gridlife_jobs.lifetime.wear_out import Wear
from gridlife_jobs.plan import tables
from gridlife_jobs.plan.inputs import case_of, fleet_of
from gridlife_jobs.risk.learned import learned_wear
from gridlife_jobs.study import Study

PLAN, RUN_TO_FAILURE, FIXED_AGE = tables.STRATEGIES


def run_plan(study: Study) -> Results:
    lake, catalog, settings = Lake(study.lake), load_catalog(study.catalog), study.plan
    wear = learned_wear(lake, study, catalog)
    inputs = inputs_of("plan", study, lake)
    with (
        recorded_run(lake, study, "plan", {"first_year": wear.first_year}, study.seed, inputs) as run_id,
        dask.Mapper(study.dask) as mapper,
    ):
        study, case = case_of(lake, study, mapper, wear.first_year)
        fleet, notes = fleet_of(lake, study, catalog, wear, case)
        grid, marginal_mwh = None, np.zeros((len(fleet.rows), settings.years))
        if case:
            with progress("Finding what each plant is worth to the grid, year by year"):
                grid = GridYears(case, wear, study, mapper)
            marginal_mwh, notes = grid.marginal_eens_mwh, [*notes, *case.grid.notes]
            if stored_mw := sum(store.power_mw for store in case.grid.storage):
                notes.append(f"Storage, demand response and energy-limited hydro are left out ({stored_mw:,.4g} MW).")
            if not grid.converged:
                notes.append("A year's sampling ended on its budget, short of adequacy.rse.")
        with progress("Solving"):
            economics = Economics(fleet, settings, marginal_mwh)
            problem, ages = economics.problem, fleet["age_years"]
            solution = solve(problem, settings.effort)
            fixed_age = settings.fixed_age_years or best_fixed_age(problem, ages)
        strategies = {
            PLAN: solution.schedules,
            RUN_TO_FAILURE: run_to_failure(problem),
            FIXED_AGE: at_fixed_age(problem, ages, fixed_age),
        }
        on_grid = {}
        if grid:
            with progress("Sampling the grid under each strategy"):
                on_grid = grid.by_strategy(
                    {name: economics.wear_outs(strategy_schedules) for name, strategy_schedules in strategies.items()},
                    RUN_TO_FAILURE,
                )

        years = {
            name: _years(economics, strategy_schedules, on_grid.get(name), wear).assign(strategy=name)
            for name, strategy_schedules in strategies.items()
        }
        years[PLAN]["budget_value"] = solution.tolls / economics.discounts[:-1]
        rows = {name: _summary(economics, strategies[name], by_year) for name, by_year in years.items()}
        shared = {"first_year": wear.first_year, "years": settings.years, "scenario": case.scenario if case else None}
        shared |= {"converters": int(fleet["units"].sum()), "notes": json.dumps([*notes, *wear.notes])}
        for name, row in rows.items():
            row |= shared | {"strategy": name, "saving": rows[RUN_TO_FAILURE]["present_cost"] - row["present_cost"]}
        rows[PLAN]["optimality_gap"], rows[FIXED_AGE]["fixed_age_years"] = solution.gap, fixed_age
        spares = economics.spares(solution.schedules)
        results = {
            tables.PLAN: tables.PLAN.of_frames([_replacements(economics, solution.schedules, wear)]),
            tables.PLAN_YEARS: tables.PLAN_YEARS.of_frames(years.values()),
            tables.PLAN_SPARES: tables.PLAN_SPARES.of_frames([spares.assign(year=spares["year"] + wear.first_year)]),
            tables.PLAN_SUMMARY: tables.PLAN_SUMMARY.of_records(list(rows.values())),
        }
        return store_results(lake, study, run_id, results)


def _years(economics: Economics, schedules: Schedules, on_grid: pd.DataFrame | None, wear: Wear) -> pd.DataFrame:
    unserved_mwh = np.zeros(economics.settings.years) if on_grid is None else on_grid["converter_eens_mwh"].to_numpy()
    years = pd.concat([economics.by_year(schedules, unserved_mwh), on_grid], axis=1)
    return years.assign(year=years.index + wear.first_year)


def _summary(economics: Economics, schedules: Schedules, years: pd.DataFrame) -> dict[str, Any]:
    summed = ["replacements", "wear_out_failures", "planned_cost", "lost_energy_mwh"]
    summed += ["avoided_eens_mwh", "avoided_eens_se"]
    # Years share their random numbers, so their errors are added, which can only overstate.
    row = {name: years[name].sum() for name in summed if name in years}
    end_cost, over = economics.end_cost(schedules), years["planned_cost"] > years["budget"] * (1 + 1e-9)
    return row | {
        "present_cost": years["present_cost"].sum() + end_cost,
        "end_cost": end_cost,
        "within_budget": not over.any(),
    }


def _replacements(economics: Economics, schedules: Schedules, wear: Wear) -> pd.DataFrame:
    schedule, year = np.nonzero(schedules.replaces)
    rows, is_first = economics.fleet.rows.iloc[schedules.rows[schedule]], np.diff(schedule, prepend=-1) != 0
    replacements = rows[["site_id", "design"]].reset_index()
    replacements["year"], replacements["units"] = year + wear.first_year, schedules.units[schedule]
    replacements["age_years"] = np.where(is_first, rows["age_years"] + year, np.diff(year, prepend=0))
    replacements["cost"] = replacements["units"] * rows["planned"].to_numpy()
    return (
        replacements[replacements["units"] > 0]
        .groupby(["year", "converter_id", "site_id", "design", "age_years"], as_index=False)
        .sum()
    )


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_plan(study)
    return summary, counted(sum(summary.tables["plan"]["units"].to_pylist()), "planned replacement")
