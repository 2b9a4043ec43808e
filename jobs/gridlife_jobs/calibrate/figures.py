"""Plots of thermal fits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gridlife.calibration.drift import HOT_RATIO
from gridlife_jobs.presentation import plots


def errors(fits: pd.DataFrame) -> Figure:
    """Draw each converter's error with its fit against its error with its design."""
    axes = plots.new_axes()
    top_k = 1.1 * fits[["rmse_k", "design_rmse_k"]].max(axis=None)
    axes.plot([0, top_k], [0, top_k], color="#8793a1", linewidth=0.8, label="The fit wins below this line")
    axes.scatter(fits["design_rmse_k"], fits["rmse_k"], 22, plots.BLUE, alpha=0.7, linewidths=0, label="A converter")
    axes.set(xlim=(0, top_k), ylim=(0, top_k), xlabel="Error of the design, K", ylabel="Error of the fit, K")
    plots.legend_above(axes, 2)
    return plots.figure_of(axes)


def drift(months: pd.DataFrame, hot: list[str]) -> Figure:
    """Draw each converter's measured rise over the expected one, month by month. Each hot one has its own colour."""
    axes = plots.new_axes()
    colours = dict(zip(hot, np.roll(plots.COLOURS, -2), strict=False))
    for name, rows in months[months["expected_rise_k"] > 0].groupby("converter_id"):
        look: dict[str, Any] = {"color": plots.PALE}
        if name in colours:
            (label,) = plots.short_labels([name])
            look = {"color": colours[name], "label": label, "zorder": 3}
        axes.plot(pd.to_datetime(rows["month"]), rows["rise_k"] / rows["expected_rise_k"], marker=".", **look)
    axes.axhline(HOT_RATIO, color=plots.INK, linewidth=0.8, linestyle=":", label="Named as hot above this")
    locator = AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_ylabel("Measured rise over expected")
    plots.legend_above(axes, 3)
    return plots.figure_of(axes)
