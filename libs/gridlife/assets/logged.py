"""The rates that a study takes from the log of some components, or gives itself."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridlife.assets.models import Choices
from gridlife.assets.sources import Source
from gridlife.catalog.field_rates import ASSUMED_REPAIR_H
from gridlife.core.errors import InputError, suggestion
from gridlife.core.phrases import counted, first_and_more
from gridlife.core.quantities import HOURS_PER_YEAR

#: Stands for a repair time of nothing, by which the grid's models would divide.
_INSTANT_H = 1e-3
#: What the analysis of the outage log says of each component. The forecast is from that log alone.
HEALTH_COLUMNS = [
    *("group", "outages", "rate_per_year", "trend", "forecast", "low_forecast", "high_forecast"),
    *("customer_minutes", "repair_h", "timed_outages"),
]
ASSUMED = "assumed"


def no_health() -> pd.DataFrame:
    """Return the analysis of a log that has no component."""
    return pd.DataFrame(index=pd.Index([], object), columns=HEALTH_COLUMNS, dtype=np.float64)


def mapped_rates(components: pd.DataFrame, mapping: Mapping[str, str]) -> pd.DataFrame:
    """Return the rate that each converter, generating unit or branch takes from the components mapped to it.

    Args:
        components: by id, `failures_per_year`, and the mean `repair_h` of its `timed_outages`.
        mapping: by component, what takes its rate. Several components for one name are averaged.

    Returns:
        By name, `failures_per_year`, `repair_h` (missing if no outage has ended) and a `basis` in words.
    """
    known = components.index[components["failures_per_year"].notna()]
    by_target: dict[str, list[str]] = {}
    for component, target in mapping.items():
        if component not in known:
            mend = suggestion(component, components.index[:20_000])
            raise InputError(f"rates.from_outages: `gridlife outages` found no rate for {component!r}. {mend}")
        by_target.setdefault(target, []).append(component)

    rates = []
    for names in by_target.values():
        rows = components.loc[names]
        timed = int(rows["timed_outages"].sum())
        repair_h = max((rows["repair_h"] * rows["timed_outages"]).sum() / timed, _INSTANT_H) if timed else np.nan
        repair = f"repair time from {counted(timed, 'outage')}" if timed else "no repair time"
        rates.append((rows["failures_per_year"].mean(), repair_h, f"outages of {first_and_more(names)} ({repair})"))
    return pd.DataFrame(rates, pd.Index(list(by_target), object), ["failures_per_year", "repair_h", "basis"])


def logged_rates(health: pd.DataFrame) -> pd.Series:
    """Return each component's forecast from the log, or its mean rate if it is no longer observed."""
    return health["forecast"].astype(np.float64).fillna(health["rate_per_year"].astype(np.float64))


def given_rates(designs: pd.Series, health: pd.DataFrame, choices: Choices) -> dict[Source, pd.DataFrame]:
    """Return the offers of random failures that come from the study's own settings.

    Args:
        designs: by converter's id, its design.
        health: by component, HEALTH_COLUMNS.
        choices: the study's settings.

    Returns:
        By source and converter: `failures_per_year` of one unit, `repair_h`, `repair_source` and `basis`.
    """
    usual = usual_repair(choices)
    mapped = mapped_rates(health.assign(failures_per_year=logged_rates(health)), choices.from_outages)
    mapped = mapped[mapped.index.isin(designs.index)]
    mapped = mapped.assign(
        repair_source=np.where(mapped["repair_h"].isna(), usual["repair_source"], Source.MAPPED),
        repair_h=mapped["repair_h"].astype(np.float64).fillna(usual["repair_h"]),
    )
    own = designs.map(dict(choices.failures_per_year)).dropna().to_frame("failures_per_year")
    return {Source.MAPPED: mapped, Source.STUDY: own.assign(basis="the study's field rate", **usual)}


def usual_repair(choices: Choices) -> dict[str, float | str]:
    """Return the repair time of a converter whose own is not known, and its source."""
    if choices.repair_h:
        return {"repair_h": choices.repair_h, "repair_source": Source.STUDY.value}
    return {"repair_h": ASSUMED_REPAIR_H, "repair_source": ASSUMED}


def share_down(outages_per_year: float, repair_h: float) -> float:
    """Return the share of the time for which an asset is down. A log counts by the calendar, that time included."""
    return min(outages_per_year * repair_h / HOURS_PER_YEAR, 0.99)
