"""A plan in words, the same in the terminal and in the report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gridlife.core.phrases import counted
from gridlife_jobs.presentation.wording import with_error


def money(value: float) -> str:
    """Three digits, which is more than costs are known to."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0:g}"


def plan_finding(plan: Mapping[str, Any], years: Sequence[Mapping[str, Any]]) -> str:
    """From the plan's rows of `plan_summary` and of `plan_years`."""
    span = (
        f"{plan['first_year']} to {plan['first_year'] + plan['years'] - 1}" if plan["years"] > 1 else plan["first_year"]
    )
    if plan["replacements"] == 0:
        limited = any(row["budget"] is not None and not math.isnan(row["budget"]) for row in years)
        return (
            f"Replace nothing ahead of failure in {span}: "
            f"at these costs, no replacement{' within the budget' if limited else ''} pays. "
            f"Expect {plan['wear_out_failures']:,.2f} wear-outs among the {counted(plan['converters'], 'converter')}."
        )
    first, *later = (row["year"] for row in years if row["replacements"])
    share = plan["saving"] / (plan["present_cost"] + plan["saving"])
    avoided = with_error(plan["avoided_eens_mwh"], plan["avoided_eens_se"]) if plan["avoided_eens_mwh"] else ""
    gap = (
        "It is optimal."
        if plan["optimality_gap"] < 1e-7
        else f"No plan is more than {math.ceil(1e4 * plan['optimality_gap']) / 100:g}% cheaper."
    )
    return (
        f"Make {counted(plan['replacements'], 'planned replacement')} in all, "
        f"{f'from {first} to {later[-1]}' if later else f'in {first}'}. "
        f"Against running to failure in {span}, that saves {money(plan['saving'])} ({share:.0%})"
        f"{f', and avoids {avoided} MWh of unserved energy' if avoided else ''}. {gap}"
    )


def strategy_name(row: Mapping[str, Any]) -> str:
    name = f"at age {row['fixed_age_years']}" if row["fixed_age_years"] else str(row["strategy"])
    return name if row["within_budget"] else f"{name}, over budget"


def strategy_table(rows: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Headings and cells, from the rows of `plan_summary`."""
    headings = ["strategy", "replacements", "wear-outs", "lost MWh", "present cost", "saving"]
    cells = [
        [
            strategy_name(row),
            f"{row['replacements']:,}",
            f"{row['wear_out_failures']:,.1f}",
            *(money(row[name]) for name in ("lost_energy_mwh", "present_cost", "saving")),
        ]
        for row in rows
    ]
    if rows[0]["scenario"] is not None:
        headings.append("EENS avoided, MWh")
        for row, row_cells in zip(rows, cells, strict=True):
            row_cells.append(with_error(row["avoided_eens_mwh"], row["avoided_eens_se"]))
    return headings, cells
