"""Where an asset's figures may come from, and which source wins."""

from collections.abc import Mapping
from enum import StrEnum

import pandas as pd


class Source(StrEnum):
    """The sources in order of precedence: the user's word, then what records show, and then theory."""

    #: The log of a component that `rates.from_outages` names.
    MAPPED = "mapped outages"
    #: `rates.failures_per_year` or `plan.lives`.
    STUDY = "study"
    #: The physics and the converters' log together.
    RISK = "risk"
    #: The Weibull life that is fitted to a group's failures.
    REGISTER = "register"
    #: The component's own outages, and those of its group.
    OUTAGES = "outages"
    #: The wear-out life from `lifetime`.
    PHYSICS = "physics"
    #: The handbook's rate of random failures.
    HANDBOOK = "handbook"


def winning_offers(offers: Mapping[Source, pd.DataFrame]) -> pd.DataFrame:
    """Return each asset's row from the first source that has one, with that source's name in the column `source`.

    Each frame is indexed by the asset's id. Random failures and wear-out are chosen apart, each by this rule.
    """
    frames = [offers[source].assign(source=source.value) for source in Source if source in offers]
    columns = list(dict.fromkeys(name for frame in frames for name in frame))
    # An empty column has no type of its own, and pandas would let it change the others'.
    filled = [frame.dropna(axis=1, how="all") for frame in frames if len(frame)]
    rows = pd.concat(filled) if filled else pd.DataFrame(index=pd.Index([], object))
    return rows[~rows.index.duplicated()].reindex(columns=columns)
