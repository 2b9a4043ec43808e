"""Figures of forecasts, for the report and for MLflow."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridlife_jobs.presentation.plots import BLUE, INK, ORANGE, PALE, PERCENT, figure_of, legend_above, new_axes


def fan(damage: pd.DataFrame, past_damage: Mapping[str, float], title: str = "") -> Figure:
    """Draw a site's past and forecast damage by year. `damage` holds its rows of `forecast_damage`."""
    axes = new_axes()
    low = damage["low_damage"]
    high = damage["high_damage"]
    axes.bar(damage["year"], high - low, 1.0, low, color=PALE, label="90 % interval")
    axes.plot(damage["year"], damage["damage"], ".-", color=BLUE, label="forecast")
    axes.plot(list(map(int, past_damage)), list(past_damage.values()), "o", color=INK, markersize=4, label="record")
    axes.use_sticky_edges = False
    axes.set(xlabel="Year", ylabel="Life used in the year")
    axes.yaxis.set_major_formatter(PERCENT)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(axis="y")
    legend_above(axes, 3)
    figure_of(axes).suptitle(title, x=0.02, ha="left", fontweight="bold", fontsize=10)
    return figure_of(axes)


def against_actual(cases: pd.DataFrame) -> Figure:
    """Draw one method's errors at its longest horizon, from its rows of `forecast_backtest`."""
    years = cases["horizon_years"].max()
    at_horizon = cases[cases["horizon_years"] == years]
    axes = new_axes()
    stride = math.ceil(len(at_horizon) / 150)  # At most 150 cases are drawn.
    at_horizon = at_horizon.iloc[::stride].reset_index()
    low = at_horizon["low_damage"] / at_horizon["actual_damage"] - 1
    middle = at_horizon["predicted_damage"] / at_horizon["actual_damage"] - 1
    high = at_horizon["high_damage"] / at_horizon["actual_damage"] - 1
    axes.vlines(
        at_horizon.index + 1, low, high, color=PALE, linewidth=min(4, 200 / len(at_horizon)), label="90 % interval"
    )
    for is_inside, colour, label in ((True, BLUE, "held"), (False, ORANGE, "missed")):
        shown = at_horizon["covered"] == is_inside
        axes.plot(at_horizon.index[shown] + 1, middle[shown], ".", color=colour, label=label)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set(xlabel="Origin, by site and year", ylabel=f"Forecast against actual, {years} yr")
    axes.yaxis.set_major_formatter(PERCENT)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if at_horizon["train_until"].is_unique and len(at_horizon) <= 10:
        axes.set(xticks=at_horizon.index + 1, xticklabels=at_horizon["train_until"], xlabel="Last year trained on")
    legend_above(axes, 3)
    return figure_of(axes)
