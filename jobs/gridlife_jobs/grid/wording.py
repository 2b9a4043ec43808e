"""Indices of adequacy in words, the same in the terminal and in the report."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gridlife_jobs.presentation.wording import rough, with_error

NETWORKS = {"dc": "with its DC network", "none": "generation alone"}
#: The headings of the columns of `adequacy`.
INDICES = {
    "eens_mwh_per_year": "EENS, MWh",
    "lolh_hours_per_year": "LOLH, hours",
    "weather_eens_mwh_per_year": "EENS from weather",
    "converter_eens_mwh_per_year": "EENS from converters",
    "lole_daily_peak_days_per_year": "daily peaks not met",
    "lolf_events_per_year": "events",
    "event_duration_h": "hours an event",
    "lold_days_per_year": "days with a loss",
    "cvar95_mwh_per_year": "CVaR 95 %, MWh",
}


def indices_held(rows: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """Return those of `INDICES` for which any of these rows of `adequacy` has a value."""
    held = {}
    for name, heading in INDICES.items():
        if any(row[name] is not None for row in rows):
            held[name] = heading
    return held


def error_column(name: str) -> str:
    """Return the name of the column that holds an index's standard error."""
    return re.sub(r"(_(mwh|hours|days|events)_per_year|_h)$", "_se", name)


def index_with_error(row: Mapping[str, Any], name: str) -> str:
    """Format one of `INDICES` with its error, or give its upper bound where no loss was seen."""
    stem = error_column(name).removesuffix("_se")
    bound = row.get(name.replace(stem, f"{stem}_upper"))
    if bound is not None:
        rounded = float(f"{bound:.2g}")
        return f"under {rounded:,g} (95 %)"
    return with_error(row[name], row.get(f"{stem}_se", 0))


def year_spread(row: Mapping[str, Any], years: Sequence[Mapping[str, Any]]) -> list[str]:
    """Say how EENS varies between years, from a scenario's row and its rows of `adequacy_by_year`."""
    if len(years) < 2 or not row["eens_mwh_per_year"]:
        return []
    worst = max(years, key=lambda year: year["eens_mwh_per_year"])
    spread_mwh = row["eens_year_sd_mwh"]
    return [
        f"From year to year EENS has a standard deviation of {rough(spread_mwh)} MWh, so its mean over {len(years)} "
        f"years is uncertain by ± {rough(spread_mwh / len(years) ** 0.5)} MWh. The worst year is {worst['name']}, at "
        f"{index_with_error(worst, 'eens_mwh_per_year')}."
    ]


def how_found(row: Mapping[str, Any]) -> str:
    if row["method"] == "convolution":
        return "exact"
    noun = "years" if row["method"] == "sequential" else "states"
    samples = f"{row['samples']:,} {noun}"
    return samples if row["converged"] else f"{samples}, unfinished"


def capacity_credit(row: Mapping[str, Any]) -> tuple[str, str]:
    """Format a row of `capacity_credit` in MW, and as a share of the rating."""
    if row["elcc_mw"] is None:
        return "no loss without it", ""
    mw = with_error(row["elcc_mw"], row["elcc_se"]) if row["elcc_se"] else f"{row['elcc_mw']:,.4g}"
    share = f"{row['elcc_mw'] / row['capacity_mw']:.0%}" if row["capacity_mw"] else ""
    return mw, share
