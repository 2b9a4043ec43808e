"""The tables of weather, converters and their lives."""

import pyarrow as pa

from gridlife.core.quantities import GHI, POWER, QUANTITIES, TEMPERATURE, WIND
from gridlife_jobs.runtime.schema import (
    DAY,
    FILE_RECORD,
    FLAG,
    INPUTS_DIGEST,
    LIST_ORIGIN,
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    Table,
    columns,
    result_table,
)

#: The column of `sites` for each quantity.
COVERAGE_COLUMNS = {
    GHI: "ghi_coverage",
    TEMPERATURE: "temperature_coverage",
    WIND: "wind_coverage",
    POWER: "power_coverage",
}
_ORIGINALS = pa.list_(pa.field("element", pa.struct([("source_id", WHOLE), *((name, NUMBER) for name in QUANTITIES)])))


def _result(name: str, meaning: str, order: tuple[str, ...], *own: tuple[str, pa.DataType, str]) -> Table:
    return result_table("lifetime", name, meaning, order, _CONVERTER, *own)


_CONVERTER = ("converter_id", TEXT, "The converter")
_PART = ("part", TEXT, "`<stage>_igbt`, `<stage>_diode`, or a capacitor bank")
_PLACE = (
    ("latitude_deg", NUMBER, "North"),
    ("longitude_deg", NUMBER, "East"),
    ("elevation_m", NUMBER, "Above the sea"),
    ("timezone", TEXT, "The zone that the times were read in"),
    ("sun_offset_s", NUMBER, "From a stamp to the moment that its irradiance stands for"),
    ("first_time", TIME, "The earliest row"),
    ("last_time", TIME, "The latest row"),
)

WEATHER = Table(
    "weather",
    "A row for each site and time. Values are as the file gave them, converted to these units.",
    "ingest weather",
    columns(
        ("site_id", TEXT, "The site"),
        ("time", TIME, "The file's stamp"),
        ("ghi_w_m2", NUMBER, "Global horizontal irradiance"),
        ("temp_air_c", NUMBER, "Air temperature"),
        ("wind_speed_m_s", NUMBER, "Wind speed at `wind_height_m`"),
        ("wind_height_m", NUMBER, "Null where it is not known"),
        ("power_kw", NUMBER, "Measured power through one converter"),
        ("source_id", WHOLE, "The file, as in `source_files`; null where files were combined"),
        ("merged_from", _ORIGINALS, "Where files were combined, what each said"),
    ),
    ("site_id", "time"),
    "site_id",
    ("source_id", "merged_from"),
)
SITES = Table(
    "sites",
    "A row for each site of `weather`.",
    "ingest weather",
    columns(
        ("site_id", TEXT, "The site"),
        *_PLACE,
        ("rows", WHOLE, "In `weather`"),
        ("step_s", NUMBER, "The commonest step of its finest quantity"),
        ("wind_height_m", NUMBER, "The greatest height of its wind, which is the one that `lifetime` uses"),
        ("ghi_coverage", NUMBER, "The share of the span with irradiance"),
        ("temperature_coverage", NUMBER, "The same for temperature"),
        ("wind_coverage", NUMBER, "The same for wind"),
        ("power_coverage", NUMBER, "The same for measured power"),
        ("spikes", WHOLE, "Single samples that jump away and back"),
        ("splices", WHOLE, "Jumps in temperature that do not come back"),
        ("flags", TEXT, "Quality flags, apart by commas"),
    ),
    ("site_id",),
)
SOURCE_FILES = Table(
    "source_files",
    "A row for each weather file and each site that it holds.",
    "ingest weather",
    columns(
        ("source_id", WHOLE, "Made from the file's path, the site asked for and `--where`"),
        ("site_id", TEXT, "The site"),
        ("format", TEXT, "As recognised"),
        ("quantities", TEXT, "Those that it has values of, apart by commas"),
        *_PLACE,
        ("rows", WHOLE, "Its good rows for the site, with duplicates"),
        ("step_s", NUMBER, "Its median step"),
        ("wind_height_m", NUMBER, "The height of its wind"),
        ("zone_assumed", FLAG, "Nothing stated a zone, so UTC was taken"),
        ("typical_year", FLAG, "Its months were placed in 1990"),
        *FILE_RECORD,
    ),
    ("site_id", "first_time"),
    internal=("file_state",),
)
CONVERTERS = Table(
    "converters",
    "A row for each converter. A null override leaves the design's value.",
    "ingest converters",
    columns(
        _CONVERTER,
        ("site_id", TEXT, "Whose weather it meets"),
        ("design", TEXT, "A name in the catalog"),
        ("commissioned", DAY, "When it entered service"),
        ("bus", TEXT, "Where it joins the grid"),
        ("units", WHOLE, "How many like converters the row stands for. Lives are those of one"),
        ("loading", TEXT, "`weather` or `measured`; by default measured power is used where there is any"),
        ("power_site_id", TEXT, "The site under which its measured power was ingested, if not `site_id`"),
        ("rated_power_kw", NUMBER, "Override: where power is clipped. The parts stay the same"),
        ("array_kw", NUMBER, "Override: the PV array at standard test conditions"),
        ("tilt_deg", NUMBER, "Override: from the horizontal"),
        ("azimuth_deg", NUMBER, "Override: clockwise from north"),
        ("hub_height_m", NUMBER, "Override: the turbine's hub"),
        ("cabinet_rise_k", NUMBER, "Override: the capacitors' air over the outdoor air, at no load"),
        ("heat_sink_factor", NUMBER, "Override: multiplies the heat sinks' resistance"),
        ("overrides", TEXT, "Any others, as JSON keyed by dotted path"),
        *LIST_ORIGIN,
    ),
    ("converter_id",),
    internal=("source_file", "source_id"),
)
CONVERTER_LIFE = _result(
    "converter_life",
    "A row for each converter. Lives are from new, and of wear-out alone.",
    ("b10_years", "converter_id"),
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("status", TEXT, "`ok`, or `failed` with an `error` and no figures"),
    ("b1_years", NUMBER, "The age by which 1 % have worn out"),
    ("b10_years", NUMBER, "The same for 10 %"),
    ("b50_years", NUMBER, "The same for half"),
    ("weakest_part", TEXT, "The part that, with all its like, carries the most risk at the B10 age"),
    ("commissioned", DAY, "From `converters`"),
    ("age_years", NUMBER, "On the day `as_of`; 0 if it is not yet in service"),
    ("remaining_life_years", NUMBER, "B10 less the age; 0 once past it"),
    (
        "failure_probability_next_year",
        NUMBER,
        "Of wearing out in the next year, given that it works now and is unrepaired",
    ),
    ("as_of", DAY, "The day on which ages are taken"),
    ("peak_junction_c", NUMBER, "The hottest of its semiconductors"),
    ("load_factor", NUMBER, "Mean power over the rating"),
    ("driver", TEXT, "The quantity that set its load"),
    ("covered_years", NUMBER, "Of record used"),
    ("step_s", NUMBER, "The step of most of that record"),
    ("warnings", TEXT, "Codes apart by commas; `lifetime_warnings` has the sentences"),
    ("error", TEXT, "Why it failed"),
    INPUTS_DIGEST,
)
PART_LIFE = _result(
    "part_life",
    "A row for each converter and part. Damage and lives are those of one device.",
    ("converter_id", "part"),
    _PART,
    ("kind", TEXT, "`igbt`, `diode`, `aluminium_capacitor` or `film_capacitor`"),
    ("devices", WHOLE, "In one module"),
    ("devices_needed", WHOLE, "How many of them must work"),
    ("damage_per_year", NUMBER, "The share of its B10 life that a year uses"),
    ("load_cycle_damage_per_year", NUMBER, "Of that, from cycles of load and weather"),
    ("fundamental_damage_per_year", NUMBER, "Of that, from cycles at the frequency of the current"),
    ("b10_years", NUMBER, "1 / `damage_per_year`"),
    ("weibull_shape", NUMBER, "Given, or fitted to the tolerances"),
    ("weibull_scale_years", NUMBER, "From the B10 life and the shape"),
    ("mean_temperature_c", NUMBER, "Of the junction or the core"),
    ("peak_temperature_c", NUMBER, "The same, with half the fundamental swing"),
    ("over_temperature_hours_per_year", NUMBER, "Above the part's limit"),
    ("outside_swing_share", NUMBER, "Of damage, from swings outside the fatigue model's fitted range"),
    ("outside_heating_share", NUMBER, "The same for heating times, before any cap"),
    ("risk_share", NUMBER, "Its group's share of the cumulative hazard at the converter's B10 age"),
)
PART_DAMAGE = _result(
    "part_damage",
    "A row for each converter, part and calendar year (UTC). A cycle counts in the year of its second reversal.",
    ("converter_id", "part", "year"),
    _PART,
    ("year", WHOLE, "Of the weather"),
    ("covered_years", NUMBER, "How much of that year the record covers"),
    ("damage", NUMBER, "Done in the time covered"),
    ("load_cycle_damage", NUMBER, "Of that, from cycles of load and weather"),
    ("fundamental_damage", NUMBER, "Of that, from cycles at the frequency of the current"),
)
CYCLE_HISTOGRAM = _result(
    "cycle_histogram",
    "Rainflow cycles of each semiconductor's junction, in bins of 5 K. Damage is computed before binning.",
    ("converter_id", "part", "swing_from_k"),
    _PART,
    ("swing_from_k", NUMBER, "The bin's lower edge"),
    ("swing_to_k", NUMBER, "Its upper edge; the bin that ends at 200 also holds all larger swings"),
    ("cycles_per_year", NUMBER, "Half cycles count as half"),
    ("damage_per_year", NUMBER, "That they do"),
)
UNRELIABILITY = _result(
    "unreliability",
    "Each converter's curve: yearly to age 40, then every five years to 100.",
    ("converter_id", "age_years"),
    ("age_years", NUMBER, "From new"),
    ("unreliability", NUMBER, "The probability of having worn out by then"),
)
LIFETIME_WARNINGS = _result(
    "lifetime_warnings",
    "A row for each reason to doubt a converter's figures.",
    ("converter_id", "code"),
    ("code", TEXT, "The kind of warning"),
    ("message", TEXT, "In words"),
)

PROFILE_DAYS = _result(
    "profile_days",
    "For the converters of `lifetime.detailed`, a row for each day of their mission profile, by local solar time.",
    ("converter_id", "day"),
    _PART,
    ("day", DAY, "The day"),
    ("mean_power_kw", NUMBER, "Through the converter"),
    ("peak_power_kw", NUMBER, "The same"),
    ("mean_air_c", NUMBER, "Outdoors"),
    ("low_part_c", NUMBER, "Of its weakest semiconductor's junction, without the fundamental swing"),
    ("high_part_c", NUMBER, "The same"),
)
PROFILE_SAMPLES = _result(
    "profile_samples",
    "For the same converters, the day with the widest swing, at up to 1,440 samples.",
    ("converter_id", "time"),
    _PART,
    ("time", TIME, "Of the sample"),
    ("power_kw", NUMBER, "Through the converter"),
    ("air_c", NUMBER, "Outdoors"),
    ("part_c", NUMBER, "Of the junction"),
)
ASSUMED_VALUES = result_table(
    "lifetime",
    "assumed_values",
    "The values of the fleet's designs that no source gives. A converter's override replaces one for that converter.",
    ("design", "key"),
    ("design", TEXT, "The design"),
    ("key", TEXT, "As in `gridlife designs NAME`"),
    ("value", TEXT, "In the key's unit"),
    ("reason", TEXT, "For choosing it"),
)

#: Those with rows for every converter.
CONVERTER_DETAILS = (PART_LIFE, PART_DAMAGE, CYCLE_HISTOGRAM, UNRELIABILITY, LIFETIME_WARNINGS)
LIFETIME_RESULTS = (*CONVERTER_DETAILS, PROFILE_DAYS, PROFILE_SAMPLES, ASSUMED_VALUES, CONVERTER_LIFE)
