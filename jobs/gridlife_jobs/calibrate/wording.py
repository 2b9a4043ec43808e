"""What the terminal and the report say of thermal fits."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from gridlife.core.phrases import counted

Fit = Mapping[str, Any]
NONE_HOT = "No converter runs hotter than it used to, or than similar converters do."


def scores(fits: Sequence[Fit]) -> str:
    fit_k = median(fit["rmse_k"] for fit in fits)
    design_k = median(fit["design_rmse_k"] for fit in fits)
    return (
        f"On later data that it had not seen, the fit beat the design for {sum(fit['wins'] for fit in fits):,} of "
        f"{counted(len(fits), 'converter')}. The median error was {fit_k:.1f} K with the fit, and {design_k:.1f} K "
        "without it."
    )


def _hot_ratios(fit: Fit) -> dict[str, float]:
    """Return each ratio by which a converter runs hot, keyed by what it is compared with."""
    ratios = {}
    if fit["hotter_than_past"]:
        ratios["it used to"] = fit["ratio_to_past"]
    if fit["hotter_than_like"]:
        ratios["similar converters do"] = fit["ratio_to_like"]
    return ratios


def hot_first(fits: Sequence[Fit]) -> list[Fit]:
    """Sort the hottest converters first. Those that are not hot keep their order."""
    return sorted(fits, key=lambda fit: -max([0, *_hot_ratios(fit).values()]))


def running_hot(fits: Sequence[Fit]) -> list[str]:
    """Return a sentence for each hot converter, the hottest first."""
    lines = []
    for fit in hot_first(fits):
        ways = [f"{ratio - 1:.0%} more than {comparison}" for comparison, ratio in _hot_ratios(fit).items()]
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
