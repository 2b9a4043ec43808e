"""A plan on standard output."""

import json

from gridlife_jobs.lake.runs import Results
from gridlife_jobs.plan.wording import money, plan_finding, strategy_table
from gridlife_jobs.presentation.printing import (
    MOST_ROWS,
    Columns,
    dump_json,
    print_more,
    print_records,
    print_table,
    records_of,
)


def plan(summary: Results, as_json: bool, where: str) -> None:
    strategies, years, spares = (records_of(summary.tables[f"plan_{name}"]) for name in ("summary", "years", "spares"))
    notes = json.loads(strategies[0]["notes"])
    if as_json:
        rows = [{key: value for key, value in row.items() if key != "notes"} for row in strategies]
        replacements = records_of(summary.tables["plan"])
        tables = {"strategies": rows, "plan": replacements, "years": years, "spares": spares}
        dump_json({"run_id": summary.run_id, **tables, "notes": notes})
        return
    own_years = [row for row in years if row["strategy"] == "plan"]
    print(plan_finding(strategies[0], own_years), end="\n\n")
    headings, cells = strategy_table(strategies)
    print_table([headings[0], *(f">{heading}" for heading in headings[1:])], cells)
    if len(replacements := summary.tables["plan"]):
        print()
        columns: Columns = {"year": "{year}", "replace": "{converter_id}", "site": "{site_id}", "design": "{design}"}
        columns |= {">units": "{units}", ">at age": "{age_years:.0f}", ">cost": lambda row: money(row["cost"])}
        print_records(replacements[:MOST_ROWS].to_pylist(), columns)
        print_more(len(replacements), f"gridlife export plan{where}")
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    print(f"\nBy year: gridlife export plan_years{where}\nSpares:  gridlife export plan_spares{where}")
