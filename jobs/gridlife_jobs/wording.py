"""How figures and codes are put into words, the same in the terminal and in the report."""

from collections.abc import Mapping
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
