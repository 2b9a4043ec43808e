"""The doubt in lives, in the same words in the terminal and in the report."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from gridlife.converters.doubt.sources import SOURCES
from gridlife_jobs.presentation.wording import years

WEAR_ONLY = (
    "These lives count only wear-out, which causes a minority of failures in the field. "
    "`gridlife risk` counts all failures."
)


def count_warnings(warnings: Iterable[str]) -> Counter[str]:
    """Count the converters that have each code, from the column `warnings` of `converter_life`."""
    counts = Counter[str]()
    for codes in warnings:
        counts.update(code for code in codes.split(", ") if code)
    return counts


def life_range(life: Mapping[str, Any]) -> str:
    """Format the range of a B10 life. It is empty for a life that the first release stored."""
    low_years = life["b10_low_years"]
    if low_years is None or math.isnan(low_years):
        return ""
    low = years(low_years)
    high = years(life["b10_high_years"])
    return low if low == high else f"{low} to {high}"


def what_to_measure(shares: Mapping[str, float]) -> list[str]:
    """Name the two largest sources of uncertainty and their remedies, from each source's mean share."""
    if not any(shares.values()):
        return []
    first, second = sorted(shares, key=lambda source: -shares[source])[:2]
    return [
        f"The largest uncertainty in the lives comes from {SOURCES[first].name} ({shares[first]:.0%}). To narrow it, "
        f"{SOURCES[first].remedy}. The next comes from {SOURCES[second].name} ({shares[second]:.0%}): "
        f"{SOURCES[second].remedy}."
    ]
