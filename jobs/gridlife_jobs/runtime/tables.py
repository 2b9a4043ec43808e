"""Every table of the lake by name, and the two that all jobs share."""

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.runtime.adequacy_tables import ADEQUACY_TABLES, RATE_TABLES
from gridlife_jobs.runtime.converter_tables import (
    CONVERTER_LIFE,
    CONVERTERS,
    LIFETIME_RESULTS,
    SITES,
    SOURCE_FILES,
    WEATHER,
)
from gridlife_jobs.runtime.forecast_tables import FORECAST_TABLES
from gridlife_jobs.runtime.outage_tables import COMPONENTS, OUTAGE_FILES, OUTAGE_RESULTS, OUTAGE_ROWS, OUTAGES
from gridlife_jobs.runtime.plan_tables import PLAN_TABLES
from gridlife_jobs.runtime.schema import (
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    Table,
    columns,
)
from gridlife_jobs.runtime.surrogate_tables import SURROGATE_TABLES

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
RUNS = Table(
    "runs",
    "A row for each run of a job that writes to the lake.",
    "every job",
    columns(
        ("run_id", TEXT, "The start time and a random tail"),
        ("job", TEXT, "As on the command line"),
        ("status", TEXT, "`succeeded`, or `failed`, in which case it changed nothing"),
        ("study", TEXT, "The study's name"),
        ("started", TIME, "When it began"),
        ("duration_s", NUMBER, "How long it took"),
        ("settings", TEXT, "As JSON"),
        ("seed", WHOLE, "Null where the job has no seed to choose"),
        ("code_version", TEXT, "The release, and a digest of the source"),
        ("inputs", TEXT, "JSON of a digest or version for each thing that it depends on"),
        ("tables_read", TEXT, "JSON of each table's Delta version"),
        ("tables_written", TEXT, "The same"),
        ("error", TEXT, "Why it failed"),
    ),
    ("started",),
)

_OF_CONVERTERS = (WEATHER, SITES, SOURCE_FILES, CONVERTERS, CONVERTER_LIFE, *LIFETIME_RESULTS)
_OF_OUTAGES = (OUTAGES, OUTAGE_ROWS, OUTAGE_FILES, COMPONENTS, *OUTAGE_RESULTS)
TABLES = {
    table.name: table
    for table in (
        *_OF_CONVERTERS,
        *_OF_OUTAGES,
        *FORECAST_TABLES,
        *RATE_TABLES,
        *ADEQUACY_TABLES,
        *SURROGATE_TABLES,
        *PLAN_TABLES,
        REJECTS,
        RUNS,
    )
}


def tables_of(writer: str) -> list[Table]:
    return [table for table in TABLES.values() if table.writer == writer]


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise InputError(f"No table {name!r}. {suggestion(name, TABLES)}")
    return TABLES[name]
