"""Figures of surrogates, for the report and for MLflow."""

import pandas as pd
from matplotlib.figure import Figure

from gridlife_jobs.presentation.plots import BLUE, INK, figure_of, new_axes

_MOST_POINTS = 600


def against_truth(rows: pd.DataFrame, name: str, unit: str) -> Figure:
    """Draw predictions against the Monte Carlo. Of many rows, only the largest and an even sample are drawn."""
    axes = new_axes()
    ordered = rows.sort_values(name, ascending=False)
    largest = _MOST_POINTS // 2
    stride = max(1, 2 * len(rows) // _MOST_POINTS)
    shown = pd.concat([ordered[:largest], ordered[largest::stride]])
    axes.plot(shown[name], shown[f"predicted_{name}"], "o", color=BLUE, markersize=3.5, alpha=0.7, markeredgewidth=0)
    axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    axes.set(xlabel=f"EENS by Monte Carlo {unit}", ylabel=f"By the model {unit}")
    axes.grid()
    return figure_of(axes)
