"""The tables of thermal fits."""

from gridlife_jobs.lake.schema import DAY, FLAG, NUMBER, TEXT, TIME, WHOLE, result_tables

_result = result_tables("calibrate", ("converter_id", TEXT, "The converter"))

THERMAL_FITS = _result(
    "thermal_fits",
    "A row for each converter whose own temperature is measured. Errors and rises are measured under load.",
    (),
    ("design", TEXT, "Its design"),
    ("size_kw", NUMBER, "Its rating"),
    ("telemetry_site_id", TEXT, "The site of `weather` that holds its telemetry"),
    ("sensor", TEXT, "`heat_sink` or `cabinet`; null if the sensor's position is unknown"),
    ("days", WHOLE, "The number of days with samples to fit"),
    ("scored_from", TIME, "The start of the last third of the data, which is held out to score the fit"),
    ("rmse_k", NUMBER, "The fit's error on the held-out data"),
    ("design_rmse_k", NUMBER, "The unfitted design's error on the same data"),
    ("wins", FLAG, "Whether the fit's error is smaller than the design's"),
    ("recent_rise_k", NUMBER, "The sensor's mean rise above the air in the last 30 days under load"),
    ("ratio_to_past", NUMBER, "`recent_rise_k` divided by what a fit to the first year predicts at the same loads"),
    ("ratio_to_like", NUMBER, "The rise relative to the median of converters of the same design and size"),
    ("hotter_than_past", FLAG, "Whether `ratio_to_past` is clearly above 1.15"),
    ("hotter_than_like", FLAG, "Whether `ratio_to_like` is above 1.15 and stands out among those converters"),
    ("overrides", TEXT, "The values for `lifetime`, as JSON; null unless the fit wins and `sensor` is known"),
    ("model", TEXT, "The MLflow model that holds every converter's fit"),
    ("error", TEXT, "Why it could not be fitted"),
)
THERMAL_MONTHS = _result(
    "thermal_months",
    "A row for each fitted converter and each month in which it ran under load.",
    ("month",),
    ("month", DAY, "The month's first day"),
    ("rise_k", NUMBER, "The sensor's mean rise above the air"),
    ("expected_rise_k", NUMBER, "The rise that a fit to the first year predicts at the same loads"),
)
TABLES = (THERMAL_MONTHS, THERMAL_FITS)
