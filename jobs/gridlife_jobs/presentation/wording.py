"""How figures and codes are put into words, the same in the terminal and in the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from gridlife.core.phrases import counted
from gridlife.core.quantities import HORIZON_YEARS

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def years(value: float | None) -> str:
    """No more digits than the models support."""
    if value is None:
        return ""
    if value > HORIZON_YEARS:
        return f">{HORIZON_YEARS:g}"
    return f"{value:.0f}" if value >= 9.95 or value == 0 else f"{value:.1f}" if value >= 0.1 else "<0.1"


def figure(value: float) -> str:
    """Three digits, or all the whole ones."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"


def rough(value: float) -> str:
    """Two digits, which is as many as a forecast has."""
    if 0 < abs(value) < 0.001:
        return "<0.001"
    return f"{significant(value):,.0f}" if abs(value) >= 9.95 else f"{value:.2g}"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.01%" if share < 1e-4 else f"{100 * share:.2g}%" if share < 0.995 else "100%"


def and_failed(count: int) -> str:
    return f", {count:,} failed" if count else ""


def with_error(value: float | None, se: float | None) -> str:
    """To the second digit of the error; to seven if there is none."""
    if value is None or math.isnan(value):
        return ""
    if se is None or math.isnan(se):
        return "none seen" if value == 0 else f"{value:,.3g} or more"
    if se == 0:
        return f"{value:,.7g}"
    places = 1 - math.floor(math.log10(se))
    return (
        f"{round(value, places):,.{max(places, 0)}f} ± {round(se, places):,.{max(places, 0)}f}"
        if places < 9
        else f"{value:.2g} ± {se:.1g}"
    )


def noted(rows: Iterable[Mapping[str, Any]], key: str) -> list[str]:
    """Each note of some rows once, the commonest first. One that only some have says which, by their `key`."""
    owners: dict[str, dict[str, None]] = {}
    everyone = set()
    for row in rows:
        everyone.add(row[key])
        for note in row["notes"]:
            owners.setdefault(note, {})[row[key]] = None
    return [
        note if len(note_owners) == len(everyone) else f"{note} This is true of {_some(list(note_owners), key)}."
        for note, note_owners in sorted(owners.items(), key=lambda item: -len(item[1]))
    ]


def _some(names: list[str], key: str) -> str:
    noun = key.removesuffix("_id")
    return f"the {noun} {names[0]!r}" if len(names) == 1 else f"{counted(len(names), noun)}, such as {names[0]!r}"


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
