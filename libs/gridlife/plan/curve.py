"""The curve of risk against budget shows what plans under other budgets would leave, and save.

Throughout, `baseline` is running to failure, and `unbudgeted` is the best plan with no budget.
"""

from typing import Any

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.plan.budgeting import solve_within_budgets
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.large_fleets import sample_rows
from gridlife.plan.problem import PLANNED_EVENTS, WEAR_OUT_EVENTS, Rules, run_to_failure
from gridlife.plan.uncertainty import Saving, saving_range

#: A point is one row of `plan_curve`.
_Point = dict[str, Any]

_SAMPLED_ROWS = 400
_NO_RANGE = Saving(np.nan, np.nan, np.nan)


def risk_curve(economics: Economics, plan: Strategy, baseline: Strategy, seed: int) -> pd.DataFrame:
    """Return the rows of `plan_curve`, in order of budget. A budget is for planned actions, in each year."""
    settings = economics.settings
    unbudgeted = economics.strategy(economics.unbudgeted, Rules.of(economics.unlimited))
    has_one_plain_budget = len(set(economics.budgets)) == 1 and not settings.failures_from_budget
    own_budget = economics.budgets[0] if has_one_plain_budget else _planned_costs(economics, plan).max()

    points = [_point(economics, plan, baseline, seed) | {"budget_per_year": own_budget, "is_plan": True}]
    if np.isfinite(own_budget):
        points.append(_point(economics, unbudgeted, baseline, seed) | {"budget_per_year": np.inf})
    needed = _planned_costs(economics, unbudgeted)
    if settings.curve_points and needed.any():
        spaced = np.geomspace(needed.mean() / 4, needed.max(), settings.curve_points + 1)[:-1]
        round_budgets = {float(f"{budget:.2g}") for budget in spaced}
        other_budgets = sorted({0.0, *round_budgets} - {own_budget})
        points += _sampled_points(economics, other_budgets, unbudgeted, baseline, seed)
    curve = pd.DataFrame(points).sort_values("budget_per_year")
    return curve.assign(
        is_plan=curve["is_plan"].eq(True), budget_per_year=curve["budget_per_year"].replace(np.inf, np.nan)
    )


def _planned_costs(economics: Economics, strategy: Strategy) -> Floats:
    """Return what a strategy pays for planned actions in each year."""
    return np.asarray(np.einsum("re,rey->y", economics.cash[:, PLANNED_EVENTS], strategy.events[:, PLANNED_EVENTS]))


def _point(economics: Economics, strategy: Strategy, baseline: Strategy, seed: int) -> _Point:
    """Return a strategy's figures, summed over the plan's years."""
    savings = baseline.costs - strategy.costs
    wear_out_costs = economics.unlimited.costs[:, WEAR_OUT_EVENTS, economics.plan_years] * economics.mid_year_discounts
    saving = saving_range(savings, seed) if economics.fleet.lives.is_uncertain.any() else _NO_RANGE
    return {
        "planned_cost": _planned_costs(economics, strategy).sum(),
        "wear_out_failures": strategy.wear_outs.sum(),
        "unserved_mwh": (strategy.wear_outs * economics.unserved_mwh).sum(),
        "risk_cost": (wear_out_costs * strategy.events[:, WEAR_OUT_EVENTS]).sum(),
        "saving": savings.mean(axis=1).sum(),
        **saving._asdict(),
    }


def _sampled_points(
    economics: Economics, budgets: list[float], unbudgeted: Strategy, baseline: Strategy, seed: int
) -> list[_Point]:
    """Solve each of some rising budgets roughly, on a sample of the rows that any plan would act on.

    Each figure is then scaled to meet the whole fleet's at both ends of the curve.
    """
    planned_events = unbudgeted.events[:, PLANNED_EVENTS]
    acting = np.flatnonzero(planned_events.any(axis=(1, 2)))
    planned_costs = (planned_events[acting].sum(axis=2) * economics.cash[acting, PLANNED_EVENTS]).sum(axis=1)
    sample = sample_rows(planned_costs, _SAMPLED_ROWS)
    rows = acting[sample.rows]
    # Rounding the running total keeps the fleet's number of units.
    running_units = np.round(np.cumsum(sample.weights * economics.unlimited.units[rows]))
    units = np.diff(running_units, prepend=0).astype(np.int64)

    sample_problem = economics.unbudgeted.take(rows, units)
    sample_baseline = economics.strategy(sample_problem, run_to_failure(sample_problem), rows)
    sample_unbudgeted = economics.strategy(sample_problem, Rules.of(sample_problem), rows)
    fleet_start = _point(economics, baseline, baseline, seed)
    fleet_end = _point(economics, unbudgeted, baseline, seed)
    sample_start = _point(economics, sample_baseline, sample_baseline, seed)
    sample_end = _point(economics, sample_unbudgeted, sample_baseline, seed)
    scales = {}
    for name in ("planned_cost", "wear_out_failures", "unserved_mwh", "risk_cost", "saving"):
        sample_span = sample_end[name] - sample_start[name]
        scales[name] = (fleet_end[name] - fleet_start[name]) / sample_span if sample_span else 1.0
    scales["low_saving"] = scales["saving"]
    scales["high_saving"] = scales["saving"]

    points: list[_Point] = []
    for budget in budgets:
        problem = economics.within(np.full(economics.settings.years, budget)).take(rows, units)
        problem = problem._replace(budgets=problem.budgets / scales["planned_cost"])
        solution = solve_within_budgets(economics, problem, problem.budgets, effort=0, seed=seed, rows=rows)
        point = _point(economics, economics.strategy(problem, solution.rules, rows), sample_baseline, seed)
        for name, scale in scales.items():
            point[name] = fleet_start[name] + scale * (point[name] - sample_start[name])
        # A rough solve may miss what a smaller budget found.
        if points and points[-1]["saving"] > point["saving"]:
            point = points[-1]
        points.append(point | {"budget_per_year": budget})
    return points
