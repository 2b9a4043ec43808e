"""Reads a utility's files and tables into the lake, on Spark."""

from gridlife_jobs.common.jobs import READ, Job

JOB = Job(
    "ingest",
    __name__,
    READ,
    runs_for=("weather", "converters", "components", "outages"),
    settings={"inputs": ".settings:Inputs", "ingest": ".settings:IngestSettings"},
    tables=".tables:INGESTED_TABLES",
    commands=".command:commands",
    check=".job:check",
    read_sources=".job:read_sources",
)
