"""The report's figures, each an SVG for an <img>."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridlife.lifedata.diagram import BlockDiagram
from gridlife.quantities import HORIZON_YEARS
from gridlife_jobs.wording import MONTHS

INK, BLUE, ORANGE, GREEN, PALE = "#1d2733", "#0072b2", "#d55e00", "#009e73", "#b9d6e8"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_PART_COLOURS = (BLUE, "#56b4e9", ORANGE, "#e69f00", GREEN, "#cc79a7")
_STYLE: Any = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "svg.fonttype": "none",
    "svg.hashsalt": "gridlife",
    "text.parse_math": False,  # an id may hold dollar signs
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8793a1",
    "axes.axisbelow": True,
    "grid.color": "#e4e8ed",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")


@contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, with its own fonts
        yield


def new_axes(width_in: float = 4.4, height_in: float = 3.0) -> Axes:
    return Figure((width_in, height_in), layout="constrained").subplots()


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def as_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def legend_above(axes: Axes, columns: int) -> None:
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.0, handlelength=1.4
    )


def short_labels(names: Sequence[str]) -> list[str]:
    return [name if len(name) <= 28 else f"{name[:13]}…{name[-14:]}" for name in names]


def fleet(lives: pd.DataFrame) -> str:
    axes, rows = new_axes(9, 1.0 + 0.28 * len(lives)), np.arange(len(lives))
    first, tenth, half = (
        lives[name].clip(upper=1.5 * HORIZON_YEARS) for name in ("b1_years", "b10_years", "b50_years")
    )
    axes.hlines(rows, first, half, color=PALE, linewidth=8, label="B1 to B50")
    axes.plot(tenth, rows, "o", color=BLUE, label="B10")
    if lives["age_years"].notna().any():
        axes.plot(lives["age_years"], rows, "|", color=ORANGE, markersize=12, markeredgewidth=2, label="age now")
    for row in rows[tenth > HORIZON_YEARS]:
        axes.text(HORIZON_YEARS, row, f" B10 > {HORIZON_YEARS:g}", va="center", color=BLUE, fontsize=8.5)
    oldest = min(HORIZON_YEARS, 1.1 * np.nanmax([half.max(), lives["age_years"].max()]))
    axes.set(xlim=(0, oldest), ylim=(len(lives) - 0.5, -0.5), xlabel="Age (years)")
    axes.set_yticks(rows, short_labels(lives["converter_id"]))
    axes.grid(axis="x")
    legend_above(axes, 3)
    return as_uri(figure_of(axes))


def unreliability(parts: pd.DataFrame, curve: pd.DataFrame, b50_years: float) -> str:
    axes, oldest = new_axes(), float(np.clip(1.2 * b50_years, 5, HORIZON_YEARS))
    ages = np.linspace(0, oldest, 200)
    for k, part in enumerate(parts.itertuples()):
        group = np.array(
            [[part.weibull_scale_years, part.weibull_shape, part.devices, part.devices_needed]], np.float64
        )
        label = f"{part.devices} × {part.part}"
        axes.plot(
            ages,
            BlockDiagram(group).unreliability(ages),
            color=_PART_COLOURS[k % len(_PART_COLOURS)],
            linewidth=1.3,
            label=label,
        )
    axes.plot(
        curve["age_years"], curve["unreliability"], color=INK, linewidth=1.8, linestyle=(0, (3, 1.5)), label="converter"
    )
    axes.set(xlim=(0, oldest), yscale="log", ylim=(1e-4, 1.05), xlabel="Age (years)", ylabel="Worn out")
    axes.yaxis.set_major_formatter(PERCENT)
    axes.grid()
    legend_above(axes, 3)
    return as_uri(figure_of(axes))


def damage_by_part(parts: pd.DataFrame) -> str:
    axes, rows = new_axes(), np.arange(len(parts))
    load, fundamental = parts["load_cycle_damage_per_year"], parts["fundamental_damage_per_year"]
    ageing = parts["damage_per_year"].where(parts["kind"].str.endswith("capacitor"), 0)
    left = np.zeros(len(parts))
    for damage, colour, label in (
        (load, BLUE, "load cycles"),
        (fundamental, ORANGE, "fundamental"),
        (ageing, GREEN, "ageing"),
    ):
        if damage.any():
            axes.barh(rows, damage, 0.6, left, color=colour, label=label)
        left += damage.to_numpy()
    axes.set(
        ylim=(max(len(parts), 3) - 0.5, -0.5),
        xlim=(0, 1.05 * left.max() or 1),
        xlabel="Share of one device's B10 life used a year",
    )
    axes.set_yticks(rows, short_labels(parts["part"]))
    axes.xaxis.set(major_formatter=PERCENT, major_locator=MaxNLocator(5))
    axes.grid(axis="x")
    if left.any():
        legend_above(axes, 3)
    return as_uri(figure_of(axes))


def cycles(histogram: pd.DataFrame) -> str:
    axes = new_axes()
    middle, width = (
        (histogram["swing_from_k"] + histogram["swing_to_k"]) / 2,
        0.42 * (histogram["swing_to_k"] - histogram["swing_from_k"]),
    )
    per_year = histogram["cycles_per_year"].sum()
    axes.bar(
        middle - width / 2,
        histogram["cycles_per_year"] / per_year,
        width,
        color=PALE,
        label=f"cycles ({per_year:,.0f} a year)",
    )
    axes.bar(
        middle + width / 2,
        histogram["damage_per_year"] / (histogram["damage_per_year"].sum() or 1),
        width,
        color=BLUE,
        label="their damage",
    )
    axes.set(xlabel="Junction temperature swing (K)", ylabel="Share", xlim=(0, None))
    axes.yaxis.set_major_formatter(PERCENT)
    axes.grid(axis="y")
    legend_above(axes, 2)
    return as_uri(figure_of(axes))


def damage_by_year(years: pd.DataFrame) -> str:
    axes = new_axes()
    axes.bar(years["year"], years["damage"] / years["covered_years"], 0.7, color=BLUE)
    axes.set(xlabel="Year of the weather", ylabel="Share of B10 life used")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(PERCENT)
    axes.grid(axis="y")
    return as_uri(figure_of(axes))


def seasons(months: pd.DataFrame) -> str:
    axes = new_axes()
    axes.bar(months["month"], months["factor"], 0.7, color=BLUE)
    axes.axhline(1, color=INK, linewidth=0.8)
    axes.set_xticks(months["month"], [name[0] for name in MONTHS])
    axes.set(xlabel="Month", ylabel="Rate over the mean")
    axes.grid(axis="y")
    return as_uri(figure_of(axes))


def index_by_year(indices: pd.DataFrame, name: str, unit: str) -> str:
    axes = new_axes()
    for with_major, colour, label in ((True, PALE, "major event days"), (False, BLUE, "other days")):
        own = indices[indices["with_major_events"] == with_major]
        axes.bar(own["year"], own[name], 0.7, color=colour, label=label)
    axes.set(xlabel="Year", ylabel=unit)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    legend_above(axes, 2)
    return as_uri(figure_of(axes))
