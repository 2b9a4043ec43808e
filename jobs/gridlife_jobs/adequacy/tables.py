"""The tables of adequacy."""

from gridlife_jobs.lake.schema import FLAG, NUMBER, TEXT, WHOLE, result_tables

_SOURCE = ("source", TEXT, "Where the rate came from")
_ERROR = "Its standard error"


_result = result_tables("adequacy", ("scenario", TEXT, "Its name"))
_INDICES = (
    ("eens_mwh_per_year", NUMBER, "Expected energy not served"),
    ("eens_se", NUMBER, "Its standard error: 0 if it is exact, and null if no loss was seen"),
    ("lolh_hours_per_year", NUMBER, "Expected hours with a loss of load"),
    ("lolh_se", NUMBER, _ERROR),
)
ADEQUACY = _result(
    "adequacy",
    "A row for each scenario. A year is the hours of the grid's load.",
    (),
    *_INDICES,
    ("eens_upper_mwh_per_year", NUMBER, "Where no loss was seen, a bound at 95 %"),
    ("lolh_upper_hours_per_year", NUMBER, "The same"),
    ("converter_eens_mwh_per_year", NUMBER, "Of EENS, what would go if converters never failed"),
    ("converter_eens_se", NUMBER, _ERROR),
    ("weather_eens_mwh_per_year", NUMBER, "What would then go if their plants always gave their rating"),
    ("weather_eens_se", NUMBER, _ERROR),
    ("lole_daily_peak_days_per_year", NUMBER, "By convolution: days whose peak is not met"),
    ("lolf_events_per_year", NUMBER, "If sequential: unbroken spells of loss"),
    ("lolf_se", NUMBER, _ERROR),
    ("event_duration_h", NUMBER, "Their mean length"),
    ("event_duration_se", NUMBER, _ERROR),
    ("lold_days_per_year", NUMBER, "If sequential: days with a loss in any hour"),
    ("lold_se", NUMBER, _ERROR),
    ("cvar95_mwh_per_year", NUMBER, "If sequential: the mean unserved energy of the worst year in twenty"),
    ("cvar95_se", NUMBER, _ERROR),
    ("grid", TEXT, "Its name"),
    ("network", TEXT, "`dc` or `none`"),
    ("load", TEXT, "`hourly` or `peak`"),
    ("topology", TEXT, "Of its converters; null where each has its own"),
    ("year", WHOLE, "Whose plants, load and wear-out are counted; null for none"),
    ("method", TEXT, "`convolution`, `nonsequential` or `sequential`"),
    ("samples", WHOLE, "States, or years if sequential"),
    ("converged", FLAG, "False if the budget ended before the error asked for was reached"),
    ("hours", WHOLE, "In a year"),
    ("peak_load_mw", NUMBER, "The system's"),
    ("plant_capacity_mw", NUMBER, "Of the converters"),
    ("weather_years", TEXT, "Those that the plants met, apart by commas"),
    ("notes", TEXT, "Reasons for doubt, and all that was left out, as a JSON list"),
    ("eens_year_sd_mwh", NUMBER, "How much EENS differs between the years of load and weather: a standard deviation"),
    ("unit_capacity_mw", NUMBER, "Of the units that can fail"),
    ("reserve_margin", NUMBER, "In the tightest hour, with nothing failed, as a share of its load"),
    ("load_uncertainty", NUMBER, "As asked for"),
    ("overview", TEXT, "What was read, in words"),
)
ADEQUACY_BY_YEAR = _result(
    "adequacy_by_year",
    "A row for each scenario and year of load and weather. Their mean is the scenario's figure.",
    ("load_year", "weather_year", "name"),
    ("name", TEXT, "Of the year"),
    ("load_year", WHOLE, "Null if the load has no dates"),
    ("weather_year", WHOLE, "Null if there are no plants"),
    ("peak_load_mw", NUMBER, "The system's, in that year"),
    *_INDICES,
)
ADEQUACY_BY_BUS = _result(
    "adequacy_by_bus",
    "A row for each scenario and bus with a load. Energy sums to the system's.",
    ("-eens_mwh_per_year", "bus"),
    ("bus", TEXT, "Its id"),
    ("peak_load_mw", NUMBER, "In the system's peak hour"),
    *_INDICES,
)
ADEQUACY_BY_HOUR = _result(
    "adequacy_by_hour",
    "A row for each scenario and hour of the load, as a mean over the weather years.",
    ("hour",),
    ("hour", WHOLE, "Of the year, from 1"),
    ("load_mw", NUMBER, "The system's"),
    ("net_load_mw", NUMBER, "Less what wind, sun and other series can give"),
    ("eens_mwh", NUMBER, "Expected energy not served"),
    ("eens_se", NUMBER, "Its standard error; null if no hour of like load met a sampled loss"),
    ("lolp", NUMBER, "The chance of a loss"),
    ("lolp_se", NUMBER, _ERROR),
)
ADEQUACY_CONVERGENCE = _result(
    "adequacy_convergence",
    "A row for each scenario and round of sampling.",
    ("samples",),
    ("samples", WHOLE, "So far"),
    *_INDICES,
)
ADEQUACY_INPUTS = _result(
    "adequacy_inputs",
    "A row for each scenario and everything in it that can fail, with the origin of its rate.",
    ("kind", "name"),
    ("name", TEXT, "`gen N` and `branch N` count a case's rows. A plant has the id of its first converter"),
    ("kind", TEXT, "`unit`, `branch`, `common cause` or `plant`"),
    ("bus", TEXT, "Or a branch's two"),
    ("capacity_mw", NUMBER, "Null for a branch with no limit"),
    ("converters", WHOLE, "Of a plant"),
    ("unavailability", NUMBER, "The share of the time that one is down"),
    ("repair_h", NUMBER, "The mean"),
    _SOURCE,
    ("marginal_eens_mwh_per_year", NUMBER, "Of a plant: what one more converter out all year would add, at the margin"),
    ("marginal_eens_se", NUMBER, _ERROR),
    ("maintenance_h", WHOLE, "Of a unit, in each year"),
    ("maintenance_first_week", WHOLE, "When that starts"),
)
CAPACITY_CREDIT = _result(
    "capacity_credit",
    "A row for each scenario and each name given to `--elcc` that is in it.",
    ("name",),
    ("name", TEXT, "Of a converter, a unit or storage"),
    ("capacity_mw", NUMBER, "Its rating"),
    (
        "elcc_mw",
        NUMBER,
        "The steady load that it lets the grid add at the same EENS; null if there is no loss without it",
    ),
    ("elcc_se", NUMBER, _ERROR),
)
TABLES = (
    ADEQUACY_BY_BUS,
    ADEQUACY_BY_YEAR,
    ADEQUACY_BY_HOUR,
    ADEQUACY_CONVERGENCE,
    ADEQUACY_INPUTS,
    CAPACITY_CREDIT,
    ADEQUACY,
)
