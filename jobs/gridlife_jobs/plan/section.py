"""The report's section on the replacement plan."""

import pandas as pd
from matplotlib.figure import Figure

from gridlife.assets.models import CONVERTER
from gridlife.core.notes import codes_of, notes_in
from gridlife.plan.results import PLANNED, RUN_TO_FAILURE, STRATEGIES
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.plan import tables, wording
from gridlife_jobs.plan.figures import against_budget, by_strategy
from gridlife_jobs.plan.wording import chance, money
from gridlife_jobs.presentation.blocks import Block, Chapter, Column, Figures, Folded, Listing, Section, Text
from gridlife_jobs.presentation.columns import calendar_years, counts, estimates, numbers, words
from gridlife_jobs.presentation.wording import figure, rough
from gridlife_jobs.study import Study

_EXPLAINED = (
    "The first year's list is firm. A later date lapses if the unit fails before it, so its cost is an expected one. "
    "Present cost includes the cost to come of the fleet's age at the end, which the figures leave out."
)


def plan_section(lake: Lake, study: Study) -> Section:
    rows = lake.read(tables.PLAN_SUMMARY, study.name).to_pylist()
    rows.sort(key=lambda row: STRATEGIES.index(row["strategy"]))
    frames = {table: lake.frame(table, study.name) for table in tables.TABLES if table is not tables.PLAN_RULES}
    plan = rows[0]
    if plan["components"] is None:
        _fill_from_release_0_1(frames)
    due = frames[tables.PLAN_ASSETS]
    doubts = frames[tables.PLAN_DOUBTS]
    years = frames[tables.PLAN_YEARS]
    plan_years = years[years["strategy"] == PLANNED]
    records = plan_years.to_dict("records")

    notes = notes_in(plan)
    actions = [*wording.first_actions(plan, due), wording.plan_finding(plan, records)]
    measuring = [*wording.questions(plan), *wording.measuring(doubts)]
    sure = wording.how_sure(plan, records)
    feeders = wording.feeder_finding(frames[tables.PLAN_FEEDERS])
    blocks: list[Block] = [
        Text([*actions, *sure, *measuring], "lead"),
        Text([*notes, *wording.gap_note(plan)], "doubt"),
    ]
    at_risk = list(feeders)
    if plan["converters"] or plan["components"]:
        at_risk.insert(0, wording.money_at_risk(years[years["strategy"] == RUN_TO_FAILURE].iloc[0]))
        blocks += [
            _strategies(pd.DataFrame(rows), list(map(wording.strategy_name, rows))),
            Text([_EXPLAINED], "quiet"),
            Figures(_figures(years, frames[tables.PLAN_CURVE])),
            _due(due),
            _doubts(doubts),
            _groups(frames[tables.PLAN_GROUPS]),
            Folded("Budgets and spares, year by year", [_budgets(plan_years), _stock(frames[tables.PLAN_STOCK])]),
        ]
    blocks += [Text(feeders), _feeders(frames[tables.PLAN_FEEDERS])]
    # The notes that an earlier release stored have no codes, and are known by their words.
    if "settings_assumed" in codes_of(notes) or any("still assumed" in note for note in notes if not note.code):
        sure = [*sure[:1], "Some of the plan's costs are assumed, so give your own before you spend."]
    doubt = [" ".join(sure)] if sure else []
    return Section(blocks, {"action": actions, "doubt": doubt, "money": at_risk, "measure": measuring})


def _main_figures(rows: pd.DataFrame) -> dict[str, str]:
    """Return the figures that the report compares with the last report's, from the rows of `plan_summary`."""
    plan = rows[rows["strategy"] == PLANNED].iloc[0].to_dict()
    return {"the plan's saving": money(plan["saving"]), "its replacements": rough(wording.replacements(plan))}


def _fill_from_release_0_1(frames: dict[Table, pd.DataFrame]) -> None:
    """Fill the newer tables from those of release 0.1, which stored only whole converters, on fixed dates."""
    due = frames[tables.PLAN].rename(columns={"converter_id": "asset_id", "design": "group"})
    due = due.assign(kind=CONVERTER, action="replace")
    frames[tables.PLAN_ASSETS] = due.reindex(columns=tables.PLAN_ASSETS.schema.names)

    spares = frames[tables.PLAN_SPARES].rename(
        columns={"design": "group", "spares": "stock", "wear_out_failures": "failures", "replacements": "planned"}
    )
    spares = spares.assign(item="whole", lead_time_days=365.0)
    frames[tables.PLAN_STOCK] = spares.reindex(columns=tables.PLAN_STOCK.schema.names)
    frames[tables.PLAN_YEARS]["spending"] = frames[tables.PLAN_YEARS]["planned_cost"]


def _figures(years: pd.DataFrame, curve: pd.DataFrame) -> dict[str, Figure]:
    figures = {}
    if curve["budget_per_year"].count() > 1:
        figures["Risk against budget"] = against_budget(curve, "risk_cost", "Present cost of wear-outs")
        figures["Saving against budget"] = against_budget(curve, "saving", "Present saving, net of spending")
    figures["Assets that wear out"] = by_strategy(years, "wear_out_failures", "Failures a year")
    figures["Expected spending"] = by_strategy(years, "spending", "Cost in the year (your currency)")
    years = years.assign(
        so_far=years.groupby("strategy")["present_cost"].cumsum(),
        unserved_mwh=years[["converter_eens_mwh", "component_unserved_mwh"]].sum(axis=1),
    )
    figures["Cost so far"] = by_strategy(years, "so_far", "Present cost (your currency)")
    if years["unserved_mwh"].any():
        figures["Unserved energy from failed assets"] = by_strategy(years, "unserved_mwh", "MWh a year")
    return figures


def _listing(title: str, columns: list[Column]) -> Listing:
    """Return a listing of the first column, and of those others that hold anything."""
    first, *others = columns
    filled = [column for column in others if column.values.notna().any()]
    return Listing(title, [first, *filled])


def _strategies(rows: pd.DataFrame, names: list[str]) -> Listing:
    return _listing(
        "The plan and its alternatives",
        [
            words("Strategy", names),
            counts("Replacements", pd.Series(map(wording.replacements, rows.to_dict("records")))),
            counts("New parts", rows["part_replacements"] if rows["part_replacements"].any() else [None] * len(rows)),
            numbers("Wear-outs", rows["wear_out_failures"]),
            numbers("Production lost, MWh", rows["lost_energy_mwh"].where(rows["converters"] > 0), money),
            numbers("Present cost", rows["present_cost"], money),
            *_savings(rows),
            *estimates("EENS avoided, MWh", rows["avoided_eens_mwh"], rows["avoided_eens_se"]),
        ],
    )


def _savings(rows: pd.DataFrame) -> list[Column]:
    headings = {"saving": "Saving", "low_saving": "Low (5\u00a0%)", "high_saving": "High (95\u00a0%)"}
    return [numbers(heading, rows[name], money) for name, heading in headings.items()]


def _due(due: pd.DataFrame) -> Listing:
    parts = due["part"].dropna().map(wording.part_name).reindex(due.index)
    return _listing(
        "What to replace",
        [
            calendar_years("Year", due["year"]),
            words("Asset", due["asset_id"]),
            words("Site", due["site_id"]),
            words("Design or group", due["group"]),
            words("Only the part", parts),
            counts("Units", due["units"]),
            counts("At age, years", due["age_years"]),
            numbers("Expected cost", due["cost"], money),
            numbers("Chance it is right", due["share_of_draws"], "{:.0%}".format),
        ],
    )


def _doubts(doubts: pd.DataFrame) -> Listing:
    return Listing(
        "What to measure first",
        [
            words("Asset", doubts["asset_id"]),
            counts("Units", doubts["units"]),
            words("Action if you learn no more", doubts["action"].str.replace("_", " a ")),
            numbers("Chance it is right", doubts["share_of_draws"], "{:.0%}".format),
            numbers("Value of knowing", doubts["value_of_knowing"], money),
            words("How to learn", doubts["to_measure"], wrap=True),
        ],
    )


def _groups(groups: pd.DataFrame) -> Listing:
    return _listing(
        "The plan by design and group",
        [
            words("Design or group", groups["group"]),
            counts("Units", groups["units"]),
            numbers("Replacements", groups["expected_replacements"], rough),
            numbers("Wear-outs", groups["wear_out_failures"], rough),
            *_savings(groups),
            counts("Best fixed age, years", groups["fixed_age_years"]),
        ],
    )


def _budgets(years: pd.DataFrame) -> Listing:
    return _listing(
        "Budgets",
        [
            calendar_years("Year", years["year"]),
            numbers("Budget", years["budget"], figure),
            numbers("Expected spending", years["spending"], money),
            numbers("Chance of passing it", years["overrun_chance"], chance),
        ],
    )


def _stock(stock: pd.DataFrame) -> Listing:
    return Listing(
        "Spares",
        [
            calendar_years("Year", stock["year"]),
            words("Design or group", stock["group"]),
            words("Item", stock["item"].map(wording.part_name)),
            numbers("Planned replacements", stock["planned"], rough),
            numbers("Failures that take a spare", stock["failures"], rough),
            counts("Lead time, days", stock["lead_time_days"]),
            counts("Spares to hold", stock["stock"]),
        ],
    )


def _feeders(feeders: pd.DataFrame) -> Listing:
    return _listing(
        "Feeders by cost of outages",
        [
            words("Feeder", feeders["component_id"]),
            words("Group", feeders["group"]),
            numbers("Outages a year", feeders["expected_outages_next_year"], rough),
            numbers("Repairs", feeders["repair_cost"], money),
            numbers("Lost supply", feeders["lost_supply_cost"], money),
            numbers("Cost a year", feeders["yearly_cost"], money),
        ],
    )


CHAPTER = Chapter(
    10,
    "Replacement plan",
    plan_section,
    ("converters", "components", "outages"),
    "chooses what to replace, and when. It needs lifetime, or a register with costs",
    _main_figures,
)
