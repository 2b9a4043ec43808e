"""The report's section on the replacement plan."""

import json

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.plan import tables
from gridlife_jobs.plan.tables import STRATEGIES
from gridlife_jobs.plan.wording import money, plan_finding, strategy_name
from gridlife_jobs.presentation.blocks import Block, Chapter, Figures, Folded, Listing, Section, Text, marked
from gridlife_jobs.presentation.columns import calendar_years, counts, estimates, numbers, words
from gridlife_jobs.presentation.plots import BLUE, GREEN, INK, ORANGE, THOUSANDS, figure_of, legend_above, new_axes
from gridlife_jobs.study import Study


def by_strategy(years: pd.DataFrame, column: str, label: str) -> Figure:
    axes = new_axes()
    for k, (strategy, colour) in enumerate(zip(STRATEGIES, (BLUE, ORANGE, GREEN), strict=True)):
        of_strategy = years[years["strategy"] == strategy]
        year, width = of_strategy["year"], 1.2 if k else 2
        axes.plot(year, of_strategy[column], ".-", color=colour, label=strategy, zorder=5 - k, linewidth=width)
    if column == "planned_cost" and of_strategy["budget"].notna().any():
        axes.step(year, of_strategy["budget"], where="mid", color=INK, linestyle=":", linewidth=1, label="budget")
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.grid(axis="y")
    legend_above(axes, 4)
    return figure_of(axes)


_NAMED = 3


def plan_section(lake: Lake, study: Study) -> Section:
    rows = sorted(
        lake.read(tables.PLAN_SUMMARY, study.name).to_pylist(), key=lambda r: tables.STRATEGIES.index(r["strategy"])
    )
    years, plan, spares = (
        lake.frame(table, study.name) for table in (tables.PLAN_YEARS, tables.PLAN, tables.PLAN_SPARES)
    )
    years["so_far"], on_grid = years.groupby("strategy")["present_cost"].cumsum(), rows[0]["scenario"] is not None
    figures = {
        "Cost so far": by_strategy(years, "so_far", "Present cost (your currency)"),
        "Converters that wear out": by_strategy(years, "wear_out_failures", "Failures a year"),
        "Planned spending": by_strategy(years, "planned_cost", "Cost in the year (your currency)"),
    }
    if on_grid:
        figures["Unserved energy from failed converters"] = by_strategy(years, "converter_eens_mwh", "MWh a year")
    plan_years, notes = years[years["strategy"] == tables.STRATEGIES[0]], json.loads(rows[0]["notes"])
    actions = [*_first_replacements(plan), plan_finding(rows[0], plan_years.to_dict("records"))]
    schedule = [
        calendar_years("Year", plan["year"]),
        *(words(name.removesuffix("_id").title(), plan[name]) for name in ("converter_id", "site_id", "design")),
        counts("Units", plan["units"]),
        counts("At age, years", plan["age_years"]),
        numbers("Cost", plan["cost"], money),
    ]
    stock = [
        calendar_years("Year", (spares := spares.sort_values(["year", "design"]))["year"]),
        words("Design", spares["design"]),
        counts("Planned replacements", spares["replacements"]),
        numbers("Wear-outs expected", spares["wear_out_failures"], "{:,.2f}".format),
        counts("Spares, enough 19 times in 20", spares["spares"]),
    ]
    blocks: list[Block] = [
        Text(actions, "lead"),
        Text(notes, "doubt"),
        _strategies(pd.DataFrame(rows), list(map(strategy_name, rows)), on_grid),
        Text(
            ["Present cost includes the cost to come of the fleet's age at the end. The figures leave it out."], "quiet"
        ),
        Figures(figures),
        Listing("What to replace", schedule),
        Folded("Spares, year by year", [Listing("Spares", stock)]),
    ]
    is_assumed = any("still assumed" in note for note in notes)
    doubt = "The plan's saving is an expected value."
    if is_assumed:
        doubt += " Some of its costs are assumed: give your own first."
    return Section(blocks, {"action": actions, "doubt": [doubt]})


def _first_replacements(plan: pd.DataFrame) -> list[str]:
    if plan.empty:
        return []
    units = plan[plan["year"] == plan["year"].min()].groupby("converter_id")["units"].sum().sort_values(ascending=False)
    named = ", ".join(name if count == 1 else f"{count:,} of {name}" for name, count in units[:_NAMED].items())
    more = f", and {units[_NAMED:].sum():,} more" if len(units) > _NAMED else ""
    return [marked("In <b>{}</b>, replace <b>{}</b>{}.", plan["year"].min(), named, more)]


def _strategies(rows: pd.DataFrame, names: list[str], on_grid: bool) -> Listing:
    return Listing(
        "The plan and its alternatives",
        [
            words("Strategy", names),
            counts("Replacements", rows["replacements"]),
            numbers("Wear-outs", rows["wear_out_failures"], "{:,.1f}".format),
            numbers("Production lost, MWh", rows["lost_energy_mwh"], money),
            numbers("Present cost", rows["present_cost"], money),
            numbers("Saving", rows["saving"], money),
            *(estimates("EENS avoided, MWh", rows["avoided_eens_mwh"], rows["avoided_eens_se"]) if on_grid else ()),
        ],
    )


CHAPTER = Chapter(
    10, "Replacement plan", plan_section, ("converters",), "chooses what to replace, and when. It needs lifetime"
)
