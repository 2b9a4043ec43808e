"""A plan on standard output."""

import json
from typing import TYPE_CHECKING

from gridlife_jobs.plan.wording import money, plan_finding, strategy_table
from gridlife_jobs.presentation.printing import MOST_ROWS, dump_json, print_more, print_table, records_of

if TYPE_CHECKING:
    from gridlife_jobs.plan.job import PlanSummary


def plan(summary: "PlanSummary", as_json: bool, where: str) -> None:
    strategies, years, spares = (records_of(summary.tables[f"plan_{name}"]) for name in ("summary", "years", "spares"))
    notes = json.loads(strategies[0]["notes"])
    if as_json:
        rows = [{key: value for key, value in row.items() if key != "notes"} for row in strategies]
        replacements = records_of(summary.tables["plan"])
        dump_json(
            {
                "run_id": summary.run_id,
                "strategies": rows,
                "plan": replacements,
                "years": years,
                "spares": spares,
                "notes": notes,
            }
        )
        return
    own_years = [row for row in years if row["strategy"] == "plan"]
    print(plan_finding(strategies[0], own_years), end="\n\n")
    headings, cells = strategy_table(strategies)
    print_table([headings[0], *(f">{heading}" for heading in headings[1:])], cells)
    if len(replacements := summary.tables["plan"]):
        print()
        print_table(
            ("year", "replace", "site", "design", ">units", ">at age", ">cost"),
            (
                (
                    *(row[name] for name in ("year", "converter_id", "site_id", "design", "units")),
                    f"{row['age_years']:.0f}",
                    money(row["cost"]),
                )
                for row in replacements[:MOST_ROWS].to_pylist()
            ),
        )
        print_more(len(replacements), f"gridlife export plan{where}")
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    print(f"\nBy year: gridlife export plan_years{where}\nSpares:  gridlife export plan_spares{where}")
