"""How figures and codes are put into words, the same in the terminal and in the report."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from gridlife.quantities import HORIZON_YEARS

#: What each of `lifetime`'s warnings means for a whole fleet. `lifetime_warnings` has each converter's own figures.
WARNINGS = {
    "over_temperature": "A part runs above its temperature limit.",
    "unlikely_load": "The load does not fit the rating. Check units.",
    "missing_seasons": "The record does not hold all seasons evenly.",
    "poor_coverage": "The record has long gaps.",
    "coarse_step": "The step hides quick thermal cycles, so their damage is too low, often several times over.",
    "downscaled": "The minutes are synthetic, fitted on a station whose clouds may differ from the site's.",
    "forecast_weather": "The weather is one future of a forecast, not the record.",
    "wind_height": "The wind's height is unknown, or far below the hub.",
    "suspect_values": "Spikes or splices were left out of the cycle count.",
    "outside_model_range": "A life model is used outside the range that it was fitted on.",
    "beyond_horizon": f"The modelled wear does not limit life: B10 is over {HORIZON_YEARS:g} years.",
    "assumed_values": "The design rests on assumed values. Rank and compare with it; do not budget on it.",
}
#: The same for the flags of `sites`.
FLAGS = {
    "no_temperature": "No air temperature, which every design needs. Ingest a file that has it for the same site.",
    "only_temperature": "No irradiance, wind or power, so no converter can run on this alone.",
    "under_a_year": "Less than a year of record.",
    "poor_coverage": "A quantity is missing for over a tenth of the span.",
    "coarse_step": "Samples over two minutes apart hide quick thermal cycles.",
    "spikes": "Single samples jump away and back. They are stored, and left out of cycle counts.",
    "splices": "The temperature jumps and stays, as where records were joined. No cycle is counted across it.",
    "clock_off_the_sun": "Irradiance peaks over 90 minutes from solar noon. Check the zone and the longitude.",
    "zone_assumed": "A file states no zone, and was read as UTC.",
    "typical_year": "A typical year, which leaves out extreme years.",
    "mixed_wind_heights": "Wind at several heights. Only that at the greatest is used.",
}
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
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def years(value: float | None) -> str:
    """No more digits than the models support."""
    if value is None:
        return ""
    if value > HORIZON_YEARS:
        return f">{HORIZON_YEARS:g}"
    return f"{value:.0f}" if value >= 9.95 or value == 0 else f"{value:.1f}" if value >= 0.1 else "<0.1"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.01%" if share < 1e-4 else f"{100 * share:.2g}%" if share < 0.995 else "100%"


def life_used(share: float) -> str:
    return f"{share:.0%}" if share >= 1 else f"{100 * share:#.3g}%" if share >= 1e-5 else "<0.001%"


def forecast_years(summary: Mapping[str, Any]) -> str:
    """Of a row of `forecast_summary`, as is the next."""
    first, last = summary["train_until"] + 1, summary["train_until"] + summary["horizon_years"]
    return f"{first}-{last}" if last > first else str(first)


def track_record(summary: Mapping[str, Any]) -> str:
    if not (origins := summary["backtest_origins"]):
        return "untested: too few years"
    held = round(summary["backtest_coverage"] * origins)
    return f"{summary['backtest_error']:.1%} off at {summary['backtest_horizon_years']} yr; {held} of {origins} held"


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
    """Each note of some rows once, after the `key` of those that have it, the commonest first."""
    owners: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in row["notes"]:
            owners.setdefault(note, {})[row[key]] = None
    return [
        f"{next(iter(own))}{f' and {len(own) - 1:,} more' * (len(own) > 1)}: {note}"
        for note, own in sorted(owners.items(), key=lambda item: -len(item[1]))
    ]


def index(row: Mapping[str, Any], name: str) -> str:
    """One of INDICES with its error, or its bound where no loss was seen."""
    stem = re.sub(r"(_(mwh|hours|days|events)_per_year|_h)$", "", name)
    if (bound := row.get(name.replace(stem, f"{stem}_upper"))) is not None:
        return f"under {float(f'{bound:.2g}'):,g} (95 %)"
    return with_error(row[name], row.get(f"{stem}_se", 0))


def how_found(row: Mapping[str, Any]) -> str:
    if row["method"] == "convolution":
        return "exact"
    samples = f"{row['samples']:,} {'years' if row['method'] == 'sequential' else 'states'}"
    return samples if row["converged"] else f"{samples}, unfinished"


def credit(row: Mapping[str, Any]) -> tuple[str, str]:
    """Of a row of `capacity_credit`: in MW, and as a share of the rating."""
    if row["elcc_mw"] is None:
        return "no loss without it", ""
    mw = with_error(row["elcc_mw"], row["elcc_se"]) if row["elcc_se"] else f"{row['elcc_mw']:,.4g}"
    return mw, f"{row['elcc_mw'] / row['capacity_mw']:.0%}" if row["capacity_mw"] else ""
