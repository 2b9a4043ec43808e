"""What the warnings of `lifetime` mean."""

from gridlife.core.quantities import HORIZON_YEARS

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
