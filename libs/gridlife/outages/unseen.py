"""The components that a log with no register does not show, since they have had no outage.

Without them a quiet fleet's rates come out several times too high. Their number is Chao's estimate from the components
with one outage and with two. Their outages to come follow Good and Turing: as many as there were single outages.
"""

import pandas as pd

#: If fewer of a group's outages are a component's only one, the unseen hardly matter.
_LEAST_SINGLE_SHARE = 0.05
#: Too few single outages say nothing of how many components have none.
_LEAST_SINGLES = 10
_MOST_FOR_EACH_SEEN = 100


def unseen_by_group(sums: pd.DataFrame) -> pd.DataFrame:
    """From `group_sums`, return the unseen components `for_each_seen`, and their `outages_per_year` in all."""
    singles = sums["singles"]
    matters = (
        (sums["registered"] == 0) & (singles >= _LEAST_SINGLES) & (singles >= _LEAST_SINGLE_SHARE * sums["outages"])
    )
    components = singles * (singles - 1) / (2 * (sums["doubles"] + 1))
    unseen = {
        "for_each_seen": (components / sums["components"]).clip(upper=_MOST_FOR_EACH_SEEN),
        "outages_per_year": singles * sums["components"] / sums["exposure_years"],
    }
    return pd.DataFrame(unseen).where(matters, 0.0, axis=0)


def sums_with_unseen(sums: pd.DataFrame, unseen: pd.DataFrame) -> pd.DataFrame:
    """Add the unseen components to `group_sums`. Each is observed for as long as the seen ones are."""
    factor = 1 + unseen["for_each_seen"]
    return sums.assign(**{name: sums[name] * factor for name in ("components", "exposure_years", "exposure_2")})


def rows_with_unseen(rows: pd.DataFrame, unseen: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `measure` with a `weight`. Copies with no outage stand for the unseen components."""
    weights = rows["group"].map(unseen["for_each_seen"]).fillna(0)
    quiet = rows.assign(**dict.fromkeys(rows.filter(like="outages"), 0), gone_chance=0.0, weight=weights)
    return pd.concat([rows.assign(weight=1.0), quiet[weights > 0]], ignore_index=True)
