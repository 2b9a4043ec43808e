"""The tables that ingests write."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from gridlife.core.quantities import CONVERTER_TEMPERATURE, GHI, POA, POWER, QUANTITIES, TEMPERATURE, WIND
from gridlife_jobs.lake.schema import DAY, FILE_RECORD, FLAG, LIST_ORIGIN, NUMBER, TEXT, TIME, WHOLE, Table, columns

#: The column of `sites` for each quantity.
COVERAGE_COLUMNS = {
    GHI: "ghi_coverage",
    TEMPERATURE: "temperature_coverage",
    WIND: "wind_coverage",
    POWER: "power_coverage",
    POA: "poa_coverage",
    CONVERTER_TEMPERATURE: "converter_temperature_coverage",
}
COVERAGE_HEADINGS = dict(zip(QUANTITIES, ("Sun", "Temp", "Wind", "Power", "POA", "Own temp"), strict=True))
_ORIGINALS = pa.list_(pa.field("element", pa.struct([("source_id", WHOLE), *((name, NUMBER) for name in QUANTITIES)])))

_CONVERTER = ("converter_id", TEXT, "The converter")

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
        ("poa_w_m2", NUMBER, "Irradiance in the plane of the array"),
        ("temp_converter_c", NUMBER, "A converter's own temperature, as its sensor gives it"),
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
        ("poa_coverage", NUMBER, "The share of the span with plane-of-array irradiance"),
        ("converter_temperature_coverage", NUMBER, "The same for a converter's own temperature"),
        ("converter_id", TEXT, "The files' id of a converter, where this is its own record `SITE/ID`"),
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
        ("converter_id", TEXT, "The file's id of the converter that these rows are of, if it gives one"),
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
        (
            "power_site_id",
            TEXT,
            "The site of its telemetry, or its id in those files. By default `SITE/ID`, if that exists",
        ),
        ("rated_power_kw", NUMBER, "Override: where power is clipped. The parts stay the same"),
        ("array_kw", NUMBER, "Override: the PV array at standard test conditions"),
        ("tilt_deg", NUMBER, "Override: from the horizontal"),
        ("azimuth_deg", NUMBER, "Override: clockwise from north"),
        ("hub_height_m", NUMBER, "Override: the turbine's hub"),
        ("cabinet_rise_k", NUMBER, "Override: the capacitors' air over the outdoor air, at no load"),
        ("heat_sink_factor", NUMBER, "Override: multiplies the heat sinks' resistance"),
        ("overrides", TEXT, "Any others, as JSON keyed by dotted path"),
        *LIST_ORIGIN,
        ("size_kw", NUMBER, "Override: the nameplate, to which the whole design is scaled"),
        ("sensor", TEXT, "Where its own temperature is measured: `heat_sink` or `cabinet`"),
    ),
    ("converter_id",),
    internal=("source_file", "source_id"),
)

_COMPONENT = ("component_id", TEXT, "The component")

_OUTAGE = (
    _COMPONENT,
    ("start_time", TIME, "When it began"),
    ("end_time", TIME, "Null while it is open"),
    ("cause", TEXT, "As the log has it"),
    ("customers_affected", WHOLE, "The most that were out at one time"),
    ("planned", FLAG, "False for a forced outage, and where the log does not say"),
    ("event_id", TEXT, "The log's own, if it has one"),
)
_OFFSET = ("utc_offset_min", WHOLE, "From UTC to the local time at its start")
_STEP = pa.struct(
    {"start_time": TIME, "end_time": TIME, "customers_affected": WHOLE, "customer_minutes": NUMBER, "customer_id": TEXT}
)

OUTAGES = Table(
    "outages",
    "A row for each outage of each component, merged from all logs.",
    "ingest outages",
    columns(
        *_OUTAGE,
        ("customer_minutes", NUMBER, "Summed over the steps in which customers were restored"),
        _OFFSET,
        ("steps", pa.list_(pa.field("element", _STEP)), "Its rows in the log, where the indices need each of them"),
    ),
    ("component_id", "start_time", "end_time"),
    internal=("utc_offset_min", "steps"),
)
OUTAGE_ROWS = Table(
    "outage_rows",
    "The good rows of each log before merging, from which `outages` is made.",
    "ingest outages",
    columns(
        *_OUTAGE,
        ("row_hash", WHOLE, "Of the whole row as it stood"),
        ("source_id", WHOLE, "The log, as in `outage_files`"),
        ("sequence", WHOLE, "Higher for logs ingested later"),
        ("customer_minutes", NUMBER, "Where the log states them"),
        ("customer_id", TEXT, "Where the log has a row for each customer"),
        _OFFSET,
    ),
    ("sequence", "component_id", "start_time"),
    internal=("row_hash",),
)
OUTAGE_FILES = Table(
    "outage_files",
    "A row for each log.",
    "ingest outages",
    columns(
        ("source_id", WHOLE, "Made from the file's path"),
        ("timezone", TEXT, "The zone that the times were read in"),
        ("rows", WHOLE, "Its good rows, with duplicates"),
        *FILE_RECORD,
        ("reader_version", WHOLE, "Null if release 0.1 read it"),
    ),
    ("sequence",),
    internal=("file_state", "reader_version"),
)
COMPONENTS = Table(
    "components",
    "A row for each component of the registers. Only the id is required.",
    "ingest components",
    columns(
        _COMPONENT,
        ("group", TEXT, "Its like, whose rate and life it shares"),
        ("customers_served", WHOLE, "Count each customer under one component only"),
        ("commissioned", DAY, "When it entered service"),
        ("observed_from", DAY, "When its record begins"),
        ("observed_to", DAY, "When its record ends, or it was retired in working order"),
        ("failed_on", DAY, "When its life ended in failure"),
        ("age_years", NUMBER, "In place of dates: its age at failure, or when last seen"),
        ("entry_age_years", NUMBER, "Its age when its record begins"),
        ("failed", FLAG, "Whether `age_years` is that of a failure"),
        *LIST_ORIGIN,
        ("planned_cost", NUMBER, "Of replacing it as planned"),
        ("failed_cost", NUMBER, "Of replacing it after it has failed, without its customers' losses"),
    ),
    ("component_id",),
    internal=("source_file", "source_id"),
)

REJECTS = Table(
    "rejects",
    "The rows that could not be used. Ingesting a file again replaces its rejects.",
    "ingest",
    columns(
        ("source_file", TEXT, "The file's full path"),
        ("line", WHOLE, "Counted from 1"),
        ("reason", TEXT, "Its first fault"),
        ("row", TEXT, "As it stood; for Parquet, the columns that were read"),
        ("target_table", TEXT, "Where it would have gone"),
        ("source_id", WHOLE, "The file's id"),
    ),
    ("source_file", "line"),
    internal=("source_id",),
)
TABLES = (WEATHER, SITES, SOURCE_FILES, CONVERTERS, OUTAGES, OUTAGE_ROWS, OUTAGE_FILES, COMPONENTS, REJECTS)


#: What the flags of `sites` mean.
SITE_FLAGS = {
    "no_temperature": "No air temperature, which every design needs. Ingest a file that has it for the same site.",
    "only_temperature": "No irradiance, wind or power, so no converter can run on this alone.",
    "under_a_year": "Less than a year of record.",
    "poor_coverage": "A quantity is missing for over a tenth of the span.",
    "coarse_step": "Samples over two minutes apart hide quick thermal cycles.",
    "spikes": "Single samples jump away and back. They are stored, and left out of cycle counts.",
    "frozen": "A value stays exactly the same for many hours. It is stored, and left out of lives.",
    "splices": "The temperature jumps and stays, as where records were joined. No cycle is counted across it.",
    "clock_off_the_sun": "Irradiance peaks over 90 minutes from solar noon. Check the zone and the longitude.",
    "zone_assumed": "A file states no zone, and was read as UTC.",
    "typical_year": "A typical year, which leaves out extreme years.",
    "mixed_wind_heights": "Wind at several heights. Only that at the greatest is used.",
}


def shown_quantities(sites: Sequence[Mapping[str, Any]]) -> list[str]:
    """Those of the weather and power, and any other that one of these sites has."""
    usual = (GHI, TEMPERATURE, WIND, POWER)
    return [name for name, column in COVERAGE_COLUMNS.items() if name in usual or any(site[column] for site in sites)]
