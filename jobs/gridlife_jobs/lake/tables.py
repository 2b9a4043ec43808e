"""Every table of the lake by name, and the record of runs, which all jobs share."""

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.common.jobs import jobs
from gridlife_jobs.lake.schema import NUMBER, TEXT, TIME, WHOLE, Table, columns

RUNS = Table(
    "runs",
    "A row for each run of a job that writes to the lake.",
    "every job",
    columns(
        ("run_id", TEXT, "The start time and a random suffix"),
        ("job", TEXT, "The job's name, as on the command line"),
        ("status", TEXT, "`succeeded`, or `failed`, in which case it changed nothing"),
        ("study", TEXT, "The study's name"),
        ("started", TIME, "When it began"),
        ("duration_s", NUMBER, "How long it took"),
        ("settings", TEXT, "The study's settings, as JSON"),
        ("seed", WHOLE, "The random seed; null for a job that uses none"),
        ("code_version", TEXT, "The release, and a digest of the source"),
        ("inputs", TEXT, "A digest or version of each input, as JSON"),
        ("tables_read", TEXT, "The Delta version of each table that it read, as JSON"),
        ("tables_written", TEXT, "The Delta version of each table that it wrote, as JSON"),
        ("error", TEXT, "Why it failed"),
        ("study_file", TEXT, "The study's file, if one was given"),
    ),
    ("started",),
)

_OF_JOBS = [table for job in jobs().values() for table in job.load(job.tables) or ()]
TABLES: dict[str, Table] = {table.name: table for table in (*_OF_JOBS, RUNS)}
#: By job, the table of results in which each of its runs leaves a row.
SUMMARIES = {table.job: table for table in TABLES.values() if table.partition == "study"}
#: The writers whose locks and journals cover every table but `runs`.
WRITERS = sorted({table.writer for table in _OF_JOBS})


def tables_of(writer: str) -> list[Table]:
    """Return the tables that share one writer's lock and journal."""
    return [table for table in TABLES.values() if table.writer == writer]


def table_named(name: str) -> Table:
    """Return the table of this name, or raise an error that suggests the nearest name."""
    if name not in TABLES:
        raise InputError(f"No table {name!r}. {suggestion(name, TABLES)}")
    return TABLES[name]
