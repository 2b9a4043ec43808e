"""Every table of the lake by name, and the record of runs, which all jobs share."""

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.common.jobs import jobs
from gridlife_jobs.lake.schema import NUMBER, TEXT, TIME, WHOLE, Table, columns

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

_OF_JOBS = [table for job in jobs().values() for table in job.load(job.tables) or ()]
TABLES: dict[str, Table] = {table.name: table for table in (*_OF_JOBS, RUNS)}
#: By job, the table of results in which each of its runs leaves a row.
SUMMARIES = {table.job: table for table in TABLES.values() if table.partition == "study"}


def tables_of(writer: str) -> list[Table]:
    return [table for table in TABLES.values() if table.writer == writer]


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise InputError(f"No table {name!r}. {suggestion(name, TABLES)}")
    return TABLES[name]
