"""Shares by recorded cause, and whether each cause lies inside the equipment or outside it."""

import re
import unicodedata
from collections.abc import Collection

import pandas as pd

from gridlife.outages.history import History, Window

#: A cause may be free text. Each part of the fleet keeps its commonest, and counts the rest as other.
MOST_CAUSES = 2000
NOT_RECORDED = "(not recorded)"
OTHER = "(other)"

# English and Portuguese. The first list wins: a tree that breaks a conductor is an external cause.
_EXTERNAL = re.compile(
    r"\b(trees?|vegetation|animals?|birds?|wildlife|squirrels?|lightning|weather|storms?|winds?|snow|ice|flood\w*|wildfires?"
    r"|vehicles?|dig ?ins?|third part\w+|vandal\w*|public|ambient|external|meio ambiente|terceiros)\b"
)
_INTERNAL = re.compile(
    r"\b(equipment|plant trouble|defect\w*|corrosion|overload\w*|wear|ag(e)?ing|deteriorat\w+|insulation|internal"
    r"|falha de material|sobrecarga)\b"
)


def origin_of(cause: str, external: Collection[str], internal: Collection[str]) -> str:
    """By the user's lists of whole causes, or else by words in the cause."""
    for origin, listed in (("external", external), ("internal", internal)):
        if cause.casefold() in (cause.casefold() for cause in listed):
            return origin
    words = re.sub(r"[^a-z]+", " ", unicodedata.normalize("NFKD", cause).encode("ascii", "ignore").decode().lower())
    return "external" if _EXTERNAL.search(words) else "internal" if _INTERNAL.search(words) else "unknown"


def cause_sums(history: History, window: Window) -> pd.DataFrame:
    """Outages, hours and customer minutes by cause and planned. The sums of several parts add."""
    rows = history.during(window)
    cause = (
        rows["cause"].cat.set_categories(rows["cause"].cat.categories.union([NOT_RECORDED, OTHER])).fillna(NOT_RECORDED)
    )
    cause = cause.where(cause.isin(cause.value_counts().index[:MOST_CAUSES]), OTHER)
    values = pd.DataFrame(
        {"outages": 1, "duration_h": rows["duration_min"] / 60, "customer_minutes": rows["customer_minutes"]}
    )
    return values.groupby([cause, rows["planned"]], observed=True).sum().reset_index().astype({"cause": object})


def cause_shares(sums: pd.DataFrame, external: Collection[str], internal: Collection[str]) -> pd.DataFrame:
    """Shares are among the forced outages, or among the planned."""
    rows = sums.groupby(["cause", "planned"], as_index=False).sum()
    rows["origin"] = [origin_of(cause, external, internal) for cause in rows["cause"]]
    rows["share"] = rows["outages"] / rows.groupby("planned")["outages"].transform("sum")
    return rows.sort_values(["planned", "outages", "cause"], ascending=[True, False, True], ignore_index=True)
