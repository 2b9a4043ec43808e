"""Figures of a plan against its alternatives."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridlife_jobs.plan.tables import STRATEGIES
from gridlife_jobs.presentation.plots import BLUE, GREEN, INK, ORANGE, THOUSANDS, figure_of, legend_above, new_axes


def by_strategy(years: pd.DataFrame, column: str, label: str) -> Figure:
    axes = new_axes()
    for k, (strategy, colour) in enumerate(zip(STRATEGIES, (BLUE, ORANGE, GREEN), strict=True)):
        of_strategy = years[years["strategy"] == strategy]
        axes.plot(
            of_strategy["year"],
            of_strategy[column],
            ".-",
            color=colour,
            label=strategy,
            zorder=5 - k,
            linewidth=1.2 if k else 2,
        )
    if column == "planned_cost" and of_strategy["budget"].notna().any():
        axes.step(
            of_strategy["year"],
            of_strategy["budget"],
            where="mid",
            color=INK,
            linestyle=":",
            linewidth=1,
            label="budget",
        )
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.grid(axis="y")
    legend_above(axes, 4)
    return figure_of(axes)
