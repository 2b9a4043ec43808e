"""A plan on standard output."""

import json

import pyarrow as pa

from gridlife_jobs.lake.runs import Results
from gridlife_jobs.plan import wording
from gridlife_jobs.plan.wording import money
from gridlife_jobs.presentation.printing import (
    MOST_ROWS,
    Columns,
    dump_json,
    print_more,
    print_records,
    print_table,
    records_of,
)
from gridlife_jobs.presentation.wording import rough

_FEEDERS_SHOWN = 5


def plan(summary: Results, as_json: bool, where: str) -> None:
    tables = summary.tables
    strategies = records_of(tables["plan_summary"])
    years = records_of(tables["plan_years"])
    notes = json.loads(strategies[0]["notes"])
    if as_json:
        asked = json.loads(strategies[0]["questions"])
        rows = [{key: value for key, value in row.items() if key not in ("notes", "questions")} for row in strategies]
        shown = (name for name in tables if name not in ("plan_summary", "plan_rules"))
        others = {name.removeprefix("plan_"): records_of(tables[name]) for name in shown}
        dump_json({"run_id": summary.run_id, "strategies": rows, **others, "notes": notes, "questions": asked})
        return
    own = strategies[0]
    own_years = [row for row in years if row["strategy"] == "plan"]
    lines = [*wording.first_actions(own, tables["plan_assets"].to_pandas()), wording.plan_finding(own, own_years)]
    lines += [
        *wording.questions(own),
        *wording.how_sure(own, own_years),
        *wording.measuring(tables["plan_doubts"].to_pandas()),
    ]
    print(*lines, sep="\n")
    if len(tables["plan_groups"]):
        headings, cells = wording.strategy_table(strategies)
        print()
        print_table([headings[0], *(f">{heading}" for heading in headings[1:])], cells)
    _print_due(tables["plan_assets"], where)
    _print_feeders(tables["plan_feeders"])
    notes = [*notes, *wording.gap_note(own)]
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    more = {
        "By year": "years",
        "Spares": "stock",
        "Other budgets": "curve",
        "What to measure": "doubts",
        "Feeders": "feeders",
    }
    print()
    for title, name in more.items():
        if len(tables[f"plan_{name}"]):
            print(f"{title + ':':17}gridlife export plan_{name}{where}")


def _print_due(due: pa.Table, where: str) -> None:
    if len(due):
        columns: Columns = {"year": "{year}", "asset": "{asset_id}", "group": "{group}", "action": wording.action_name}
        columns |= {">units": "{units}", ">at age": "{age_years:.0f}", ">cost": lambda row: money(row["cost"])}
        if due["share_of_draws"].null_count < len(due):
            columns[">chance it is right"] = "{share_of_draws:.0%}"
        print()
        print_records(due[:MOST_ROWS].to_pylist(), columns)
        print_more(len(due), f"gridlife export plan_assets{where}")


def _print_feeders(feeders: pa.Table) -> None:
    if len(feeders):
        columns: Columns = {"feeder": "{component_id}", "group": "{group}"}
        columns[">outages a year"] = lambda row: rough(row["expected_outages_next_year"])
        columns[">cost a year"] = lambda row: row["yearly_cost"] and money(row["yearly_cost"])
        print("", *wording.feeder_finding(feeders.to_pandas()), sep="\n")
        print_records(feeders[:_FEEDERS_SHOWN].to_pylist(), columns)
