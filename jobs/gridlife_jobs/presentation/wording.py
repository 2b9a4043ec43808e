"""How figures and codes are put into words, the same in the terminal and in the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from gridlife.core.notes import Note, notes_in
from gridlife.core.phrases import counted
from gridlife.core.quantities import HORIZON_YEARS

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def years(value: float | None) -> str:
    """Format a life or an age, with no more digits than the models support."""
    if value is None:
        return ""
    if value > HORIZON_YEARS:
        return f">{HORIZON_YEARS:g}"
    if value >= 9.95 or value == 0:
        return f"{value:.0f}"
    if value >= 0.1:
        return f"{value:.1f}"
    return "<0.1"


def figure(value: float) -> str:
    """Format a number to three digits, or to all its whole digits if it has more."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"


def rough(value: float) -> str:
    """Format a number to two digits, which is as many as a forecast has."""
    if 0 < abs(value) < 0.001:
        return "<0.001"
    return f"{significant(value):,.0f}" if abs(value) >= 9.95 else f"{value:.2g}"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    if share < 1e-4:
        return "<0.01%"
    if share < 0.995:
        return f"{100 * share:.2g}%"
    return f"{share:.0%}"


def and_failed(count: int) -> str:
    return f", {count:,} failed" if count else ""


def with_error(value: float | None, se: float | None) -> str:
    """Format an estimate to the second digit of its standard error, or to seven digits if it is exact."""
    if value is None or math.isnan(value):
        return ""
    if se is None or math.isnan(se):
        return "none seen" if value == 0 else f"{value:,.3g} or more"
    if se == 0:
        return f"{value:,.7g}"
    places = 1 - math.floor(math.log10(se))
    if places >= 9:
        return f"{value:.2g} ± {se:.1g}"
    decimals = max(places, 0)
    return f"{round(value, places):,.{decimals}f} ± {round(se, places):,.{decimals}f}"


def noted(rows: Iterable[Mapping[str, Any]], key: str) -> list[Note]:
    """Return each of the rows' notes once, the commonest first. A note that only some have names them by `key`."""
    names_by_note: dict[Note, dict[str, None]] = {}  # The inner dictionaries are sets that keep their order.
    all_names = set()
    for row in rows:
        all_names.add(row[key])
        for note in notes_in(row):
            names_by_note.setdefault(note, {})[row[key]] = None

    lines = []
    for note in sorted(names_by_note, key=lambda note: -len(names_by_note[note])):
        names = list(names_by_note[note])
        if len(names) == len(all_names):
            lines.append(note)
        else:
            lines.append(Note(note.code, f"{note} This is true of {_some(names, key)}."))
    return lines


def _some(names: list[str], key: str) -> str:
    noun = key.removesuffix("_id")
    return f"the {noun} {names[0]!r}" if len(names) == 1 else f"{counted(len(names), noun)}, such as {names[0]!r}"


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
