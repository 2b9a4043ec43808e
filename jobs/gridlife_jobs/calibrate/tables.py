"""The tables of thermal fits."""

from gridlife_jobs.lake.schema import DAY, FLAG, NUMBER, TEXT, TIME, WHOLE, result_tables

_result = result_tables("calibrate", ("converter_id", TEXT, "The converter"))

THERMAL_FITS = _result(
    "thermal_fits",
    "A row for each converter whose own temperature is measured. Errors and rises are those under load.",
    (),
    ("design", TEXT, "Its design"),
    ("size_kw", NUMBER, "Its rating"),
    ("telemetry_site_id", TEXT, "The site of `weather` that holds its telemetry"),
    ("sensor", TEXT, "`heat_sink` or `cabinet`; null where nothing says"),
    ("days", WHOLE, "With samples to fit"),
    ("scored_from", TIME, "The start of the last third of them, which the scored fit has not seen"),
    ("rmse_k", NUMBER, "Of that fit"),
    ("design_rmse_k", NUMBER, "Of the unfitted design, on the same samples"),
    ("wins", FLAG, "The fit's error is the smaller"),
    ("recent_rise_k", NUMBER, "Its mean rise over the air in its last 30 days under load"),
    ("ratio_to_past", NUMBER, "That rise, over the one that a fit to its first year gives at the same loads"),
    ("ratio_to_like", NUMBER, "The same, over the median of converters of its design and size"),
    ("hotter_than_past", FLAG, "The first ratio is above 1.15, beyond doubt"),
    ("hotter_than_like", FLAG, "The second is above 1.15, and stands out among them"),
    ("overrides", TEXT, "As JSON, what `lifetime` takes; null unless the fit wins and the sensor's place is known"),
    ("model", TEXT, "The MLflow model that holds every converter's fit"),
    ("error", TEXT, "Why it could not be fitted"),
)
THERMAL_MONTHS = _result(
    "thermal_months",
    "A row for each fitted converter and each month in which it ran under load.",
    ("month",),
    ("month", DAY, "Its first day"),
    ("rise_k", NUMBER, "The sensor's mean rise over the air"),
    ("expected_rise_k", NUMBER, "What the fit to its first year gives at the same loads"),
)
TABLES = (THERMAL_MONTHS, THERMAL_FITS)
