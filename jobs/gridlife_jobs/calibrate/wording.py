"""What the terminal and the report say of thermal fits."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from gridlife.core.phrases import counted

Fit = Mapping[str, Any]
NONE_HOT = "No converter runs hotter than it used to, or than similar converters do."


def scores(fits: Sequence[Fit]) -> str:
    fit_k, design_k = (median(fit[name] for fit in fits) for name in ("rmse_k", "design_rmse_k"))
    return (
        f"On later data that it had not seen, the fit beat the design for {sum(fit['wins'] for fit in fits):,} of "
        f"{counted(len(fits), 'converter')}. The median error was {fit_k:.1f} K with the fit, and {design_k:.1f} K "
        "without it."
    )


def hot_first(fits: Sequence[Fit]) -> list[Fit]:
    return sorted(
        fits, key=lambda fit: -max([0, *(fit[f"ratio_to_{k}"] for k in ("past", "like") if fit[f"hotter_than_{k}"])])
    )


def running_hot(fits: Sequence[Fit]) -> list[str]:
    """A sentence for each hot converter, the hottest first."""
    lines = []
    for fit in hot_first(fits):
        than = {"past": "it used to", "like": "similar converters do"}
        ways = [f"{fit[f'ratio_to_{k}'] - 1:.0%} more than {than[k]}" for k in than if fit[f"hotter_than_{k}"]]
        if ways:
            lines.append(f"{fit['converter_id']} heats up {', and '.join(ways)}. Check its fans and filters.")
    return lines


def doubts(fits: Sequence[Fit]) -> list[str]:
    lines = []
    unplaced = sum(not fit["sensor"] for fit in fits)
    if unplaced:
        lines.append(
            f"The sensor's position is unknown for {counted(unplaced, 'converter')}, so `lifetime` will not use those "
            "fits. Give --sensor heat_sink or --sensor cabinet, or add a sensor column to the list of converters."
        )
    short = sum(fit["days"] < 300 for fit in fits)
    if short:
        lines.append(
            f"The fits of {counted(short, 'converter')} use less than a year of data, and may not hold in other "
            "seasons."
        )
    return lines
