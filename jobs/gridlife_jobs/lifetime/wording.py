"""The doubt in lives, in the same words in the terminal and in the report."""

from collections.abc import Mapping
from typing import Any

from gridlife.converters.doubt.sources import SOURCES
from gridlife_jobs.presentation.wording import years

WEAR_ONLY = (
    "These lives are of wear-out alone, which in the field is the smaller part. `gridlife risk` counts all failures."
)


def life_range(life: Mapping[str, Any]) -> str:
    """Empty for a life that release 0.1 stored."""
    if (low := life["b10_low_years"]) is None or low != low:
        return ""
    ends = years(low), years(life["b10_high_years"])
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def what_to_measure(shares: Mapping[str, float]) -> list[str]:
    """From the fleet's mean share of each source."""
    if not any(shares.values()):
        return []
    first, second = sorted(shares, key=lambda source: -shares[source])[:2]
    return [
        f"The largest doubt in the lives is {SOURCES[first].name} ({shares[first]:.0%}). "
        f"To narrow it, {SOURCES[first].remedy}. "
        f"The next is {SOURCES[second].name} ({shares[second]:.0%}): {SOURCES[second].remedy}."
    ]
