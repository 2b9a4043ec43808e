"""The tables of converters' failure rates."""

from gridlife_jobs.lake.schema import INPUTS_DIGEST, NUMBER, TEXT, TIME, WHOLE, result_tables

_CONVERTER = ("converter_id", TEXT, "The converter. Figures are for one unit, however many `units` its row has")
_result = result_tables("rates", _CONVERTER, sort_by_keys=False)
_SOURCE = ("source", TEXT, "Where the rate came from")

CONVERTER_RATES = _result(
    "converter_rates",
    "A row for each converter: its random failures, averaged over its site's whole years. Wear-out is not included.",
    ("-failures_per_year", "converter_id"),
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("status", TEXT, "`ok`, or `failed` with an `error` and no figures"),
    ("topology", TEXT, "The topology by which its devices were counted"),
    ("failures_per_year", NUMBER, "Its failure rate while it is in service"),
    ("repair_h", NUMBER, "The mean time to repair"),
    ("unavailability", NUMBER, "The share of the time that it is down"),
    ("energy_mwh_per_year", NUMBER, "The energy that it would deliver if it never failed"),
    _SOURCE,
    ("weather_years", WHOLE, "The number of whole years of weather used"),
    ("error", TEXT, "Why it failed"),
    INPUTS_DIGEST,
    ("handbook_failures_per_year", NUMBER, "The rate before any scaling to a field rate. `risk` uses it as the stress"),
)
PART_RATES = _result(
    "part_rates",
    "A row for each converter and part.",
    ("converter_id", "part"),
    ("part", TEXT, "As in `part_life`, or `<stage>_inductor`"),
    ("kind", TEXT, "The kind of device"),
    ("devices", WHOLE, "The number of these devices in the converter, by its topology"),
    ("device_rate_fit", NUMBER, "The mean rate of one device, in failures per 10⁹ hours"),
)
HOURLY_RATES = _result(
    "hourly_rates",
    "A row for each converter and hour. Rates are in FIT, failures per 10⁹ hours.",
    ("converter_id", "time"),
    ("time", TIME, "The hour's start"),
    ("power_kw", NUMBER, "The hour's mean power"),
    ("igbt_rate_fit", NUMBER, "The total rate of its IGBTs and MOSFETs"),
    ("diode_rate_fit", NUMBER, "The total rate of its diodes"),
    ("capacitor_rate_fit", NUMBER, "The total rate of its capacitors"),
    ("inductor_rate_fit", NUMBER, "The total rate of its inductors"),
    ("failure_rate_fit", NUMBER, "The sum of those four rates"),
    ("unavailability", NUMBER, "The probability that the converter is down"),
)
TABLES = (HOURLY_RATES, PART_RATES, CONVERTER_RATES)
