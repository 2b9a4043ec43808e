"""From a priced fleet to the tables of its plan, beside running to failure and replacing by age."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.phrases import rounded
from gridlife.plan.budgeting import solve_within_budgets
from gridlife.plan.by_age import best_ages
from gridlife.plan.caution import with_caution
from gridlife.plan.curve import risk_curve
from gridlife.plan.economics import Economics
from gridlife.plan.grid_years import GridYears
from gridlife.plan.pricing import PricedFleet
from gridlife.plan.problem import Rules, run_to_failure
from gridlife.plan.results import BY_AGE, PLANNED, RUN_TO_FAILURE, Remarks, Solved, result_frames
from gridlife.plan.settings import PlanSettings


class GridLosses(NamedTuple):
    """What the fleet's assets are worth to a grid."""

    scenario: str
    #: By row of the fleet and year of the longest plan: the energy that the grid loses while one more unit is down.
    marginal_mwh: Floats
    #: For sampling the grid under each strategy, if any converter is on it.
    years: GridYears | None


def make_plan(
    priced: PricedFleet,
    settings: PlanSettings,
    seed: int,
    grid: GridLosses | None = None,
    progress: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> dict[str, pd.DataFrame]:
    """Solve the plan, and return its tables by name. `progress` is entered with the name of each long step."""
    fleet = priced.fleet
    marginal_mwh = grid.marginal_mwh if grid else np.zeros((len(fleet.rows), settings.years))
    with progress("Solving"):
        economics, value_of_knowing = with_caution(Economics(fleet, settings, marginal_mwh))
        solution = solve_within_budgets(economics, economics.problem, economics.limits, settings.effort, seed)
        unlimited = economics.unlimited
        ages_years = best_ages(fleet, unlimited, settings.fixed_age_years)
        strategies = {
            PLANNED: economics.strategy(economics.problem, solution.rules),
            RUN_TO_FAILURE: economics.strategy(unlimited, run_to_failure(unlimited)),
            BY_AGE: economics.strategy(unlimited, Rules.of(unlimited, age_years=ages_years[fleet.group_of])),
        }
    on_grid = {}
    if grid and grid.years:
        with progress("Sampling the grid under each strategy"):
            wear_outs = {name: strategy.wear_outs for name, strategy in strategies.items()}
            on_grid = grid.years.by_strategy(wear_outs, RUN_TO_FAILURE)

    questions = [_hanging_advice(value_of_knowing), *priced.questions] if value_of_knowing else []
    remarks = Remarks(list(dict.fromkeys(priced.notes)), questions, grid.scenario if grid else None)
    with progress("Trying the plan on each draw of the lives"):
        frames = result_frames(economics, Solved(solution, strategies, ages_years, on_grid), remarks, seed)
    with progress("Trying other budgets"):
        frames["plan_curve"] = risk_curve(economics, strategies[PLANNED], strategies[RUN_TO_FAILURE], seed)
    return frames | {"plan_feeders": priced.feeders}


def _hanging_advice(value_of_knowing: float) -> str:
    return (
        "The advice hangs on how the log is read, so the plan does only what pays under every reading. "
        f"An answer could save up to {rounded(value_of_knowing, 3)} more."
    )
