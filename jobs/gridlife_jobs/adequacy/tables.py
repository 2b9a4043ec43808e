"""The tables of adequacy."""

from gridlife_jobs.lake.schema import FLAG, NOTE_CODES, NUMBER, TEXT, WHOLE, result_tables

_SOURCE = ("source", TEXT, "Where the rate came from")
_ERROR = "The standard error of the column above"


_result = result_tables("adequacy", ("scenario", TEXT, "The scenario's name"))
_INDICES = (
    ("eens_mwh_per_year", NUMBER, "Expected energy not served"),
    ("eens_se", NUMBER, "The standard error of EENS: 0 if it is exact, and null if no loss was seen"),
    ("lolh_hours_per_year", NUMBER, "Expected hours with a loss of load"),
    ("lolh_se", NUMBER, _ERROR),
)
ADEQUACY = _result(
    "adequacy",
    "A row for each scenario. A year is the hours of the grid's load.",
    (),
    *_INDICES,
    ("eens_upper_mwh_per_year", NUMBER, "A 95 % upper bound on EENS, where no loss was seen"),
    ("lolh_upper_hours_per_year", NUMBER, "A 95 % upper bound on LOLH, where no loss was seen"),
    ("converter_eens_mwh_per_year", NUMBER, "The EENS that would be avoided if converters never failed"),
    ("converter_eens_se", NUMBER, _ERROR),
    ("weather_eens_mwh_per_year", NUMBER, "The further EENS avoided if plants always gave their rated power"),
    ("weather_eens_se", NUMBER, _ERROR),
    ("lole_daily_peak_days_per_year", NUMBER, "Expected days on which the peak load is not met, by convolution"),
    ("lolf_events_per_year", NUMBER, "The number of unbroken periods of loss; sequential runs only"),
    ("lolf_se", NUMBER, _ERROR),
    ("event_duration_h", NUMBER, "The mean length of a period of loss"),
    ("event_duration_se", NUMBER, _ERROR),
    ("lold_days_per_year", NUMBER, "Days with a loss in any hour; sequential runs only"),
    ("lold_se", NUMBER, _ERROR),
    ("cvar95_mwh_per_year", NUMBER, "The mean unserved energy of the worst 5 % of years; sequential runs only"),
    ("cvar95_se", NUMBER, _ERROR),
    ("grid", TEXT, "The grid's name"),
    ("network", TEXT, "`dc` or `none`"),
    ("load", TEXT, "`hourly` or `peak`"),
    ("topology", TEXT, "The converters' topology; null where each has its own"),
    ("year", WHOLE, "The year given as `--year`; null if there was none"),
    ("method", TEXT, "`convolution`, `nonsequential` or `sequential`"),
    ("samples", WHOLE, "The number of sampled states, or of simulated years if sequential"),
    ("converged", FLAG, "False if sampling reached its limit before the error fell to `--rse`"),
    ("hours", WHOLE, "The hours in one year of the load"),
    ("peak_load_mw", NUMBER, "The system's peak load"),
    ("plant_capacity_mw", NUMBER, "The total rating of the converters"),
    ("weather_years", TEXT, "The years of weather used, separated by commas"),
    ("notes", TEXT, "Caveats, and all that was left out, as a JSON list"),
    ("eens_year_sd_mwh", NUMBER, "The standard deviation of EENS across the years of load and weather"),
    ("unit_capacity_mw", NUMBER, "The total capacity of the generating units that can fail"),
    ("reserve_margin", NUMBER, "Spare capacity in the tightest hour with nothing failed, as a share of its load"),
    ("load_uncertainty", NUMBER, "The setting `adequacy.load_uncertainty`"),
    ("overview", TEXT, "A summary of the grid that was read, in words"),
    NOTE_CODES,
)
ADEQUACY_BY_YEAR = _result(
    "adequacy_by_year",
    "A row for each scenario and year of load and weather. Their mean is the scenario's figure.",
    ("load_year", "weather_year", "name"),
    ("name", TEXT, "A label for the year"),
    ("load_year", WHOLE, "The year of the load; null if the load has no dates"),
    ("weather_year", WHOLE, "The year of the weather; null if there are no plants"),
    ("peak_load_mw", NUMBER, "The system's peak load in that year"),
    *_INDICES,
)
ADEQUACY_BY_BUS = _result(
    "adequacy_by_bus",
    "A row for each scenario and bus with a load. The buses' EENS adds up to the system's.",
    ("-eens_mwh_per_year", "bus"),
    ("bus", TEXT, "The bus's id"),
    ("peak_load_mw", NUMBER, "The bus's load in the system's peak hour"),
    *_INDICES,
)
ADEQUACY_BY_HOUR = _result(
    "adequacy_by_hour",
    "A row for each scenario and hour of the load, as a mean over the weather years.",
    ("hour",),
    ("hour", WHOLE, "The hour of the year, from 1"),
    ("load_mw", NUMBER, "The system's load"),
    ("net_load_mw", NUMBER, "The load minus what wind, sun and other series can supply"),
    ("eens_mwh", NUMBER, "Expected energy not served"),
    ("eens_se", NUMBER, "The standard error of EENS; null if no hour of similar load had a sampled loss"),
    ("lolp", NUMBER, "The probability of a loss of load"),
    ("lolp_se", NUMBER, _ERROR),
)
ADEQUACY_CONVERGENCE = _result(
    "adequacy_convergence",
    "A row for each scenario and round of sampling.",
    ("samples",),
    ("samples", WHOLE, "The number of samples so far"),
    *_INDICES,
)
ADEQUACY_INPUTS = _result(
    "adequacy_inputs",
    "A row for each scenario and everything in it that can fail, with the origin of its rate.",
    ("kind", "name"),
    ("name", TEXT, "`gen N` and `branch N` count a case's rows. A plant has the id of its first converter"),
    ("kind", TEXT, "`unit`, `branch`, `common cause` or `plant`"),
    ("bus", TEXT, "The bus, or a branch's two buses"),
    ("capacity_mw", NUMBER, "The capacity; null for a branch with no limit"),
    ("converters", WHOLE, "The number of converters in a plant"),
    ("unavailability", NUMBER, "The share of the time that it is down; for a plant, that one converter is"),
    ("repair_h", NUMBER, "The mean time to repair"),
    _SOURCE,
    ("marginal_eens_mwh_per_year", NUMBER, "For a plant, the EENS that one more converter out all year would add"),
    ("marginal_eens_se", NUMBER, _ERROR),
    ("maintenance_h", WHOLE, "A unit's hours of maintenance in each year"),
    ("maintenance_first_week", WHOLE, "The week in which that maintenance starts"),
)
CAPACITY_CREDIT = _result(
    "capacity_credit",
    "A row for each scenario and each of its assets that `--elcc` names.",
    ("name",),
    ("name", TEXT, "The converter, unit or storage"),
    ("capacity_mw", NUMBER, "Its rating"),
    (
        "elcc_mw",
        NUMBER,
        "The constant extra load that it lets the grid carry at the same EENS; null if there is no loss without it",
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
