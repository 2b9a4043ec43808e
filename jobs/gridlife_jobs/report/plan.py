"""The report's section on the replacement plan."""

import json
from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridlife_jobs import wording
from gridlife_jobs.report import plots
from gridlife_jobs.runtime import plan_tables as tables
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.study import Study

LISTED = 30
_COLOURS = dict(zip(tables.STRATEGIES, (plots.BLUE, plots.ORANGE, plots.GREEN), strict=True))


def plan_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    if not (rows := lake.read(tables.PLAN_SUMMARY, study.name).to_pylist()):
        return None
    rows.sort(key=lambda row: tables.STRATEGIES.index(row["strategy"]))
    years, plan, spares = (
        lake.read_run(table, study.name, rows[0]["run_id"]).sort_by(table.sort_keys).to_pandas()
        for table in (tables.PLAN_YEARS, tables.PLAN, tables.PLAN_SPARES)
    )
    years["so_far"] = years.groupby("strategy")["present_cost"].cumsum()
    figures = {
        "Cost so far": _lines(years, "so_far", "Present cost"),
        "Converters that wear out": _lines(years, "wear_out_failures", "Failures a year"),
        "Planned spending": _lines(years, "planned_cost", "Cost in the year"),
    }
    if rows[0]["scenario"] is not None:
        figures["Unserved energy from failed converters"] = _lines(years, "converter_eens_mwh", "MWh a year")
    own = years[years["strategy"] == tables.STRATEGIES[0]]
    return {
        "finding": wording.plan_finding(rows[0], own.to_dict("records")),
        "notes": json.loads(rows[0]["notes"]),
        "strategies": wording.strategy_table(rows),
        "figures": figures,
        "replacements": plan[:LISTED].to_dict("records"),
        "count": len(plan),
        "spares": spares[spares["year"] == rows[0]["first_year"]].to_dict("records"),
        "run_id": rows[0]["run_id"],
    }


def _lines(years: pd.DataFrame, column: str, label: str) -> str:
    axes = plots.new_axes(5.2, 3.2)
    for order, (strategy, colour) in enumerate(_COLOURS.items()):
        own = years[years["strategy"] == strategy]
        axes.plot(
            own["year"],
            own[column],
            ".-",
            color=colour,
            label=strategy,
            zorder=5 - order,
            linewidth=2 if order == 0 else 1.2,
        )
    if column == "planned_cost" and own["budget"].notna().any():
        axes.step(own["year"], own["budget"], where="mid", color=plots.INK, linestyle=":", linewidth=1, label="budget")
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.grid(axis="y")
    plots.legend_above(axes, 4)
    return plots.as_uri(plots.figure_of(axes))
