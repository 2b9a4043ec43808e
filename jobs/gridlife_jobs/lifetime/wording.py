"""The doubt in lives, in the same words in the terminal and in the report."""

from collections.abc import Mapping
from typing import Any

from gridlife.converters.doubt.sources import SOURCES
from gridlife_jobs.presentation.wording import years

WEAR_ONLY = (
    "These lives count only wear-out, which causes a minority of failures in the field. "
    "`gridlife risk` counts all failures."
)


def life_range(life: Mapping[str, Any]) -> str:
    """Empty for a life that the first release stored."""
    low = life["b10_low_years"]
    if low is None or low != low:
        return ""
    ends = years(low), years(life["b10_high_years"])
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def what_to_measure(shares: Mapping[str, float]) -> list[str]:
    """From the fleet's mean share of each source."""
    if not any(shares.values()):
        return []
    first, second = sorted(shares, key=lambda source: -shares[source])[:2]
    return [
        f"The largest uncertainty in the lives comes from {SOURCES[first].name} ({shares[first]:.0%}). To narrow it, "
        f"{SOURCES[first].remedy}. The next comes from {SOURCES[second].name} ({shares[second]:.0%}): "
        f"{SOURCES[second].remedy}."
    ]
