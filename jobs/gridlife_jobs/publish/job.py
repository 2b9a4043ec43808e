"""The job `publish` copies the lake's tables to the Spark session's catalog, where a platform's users look."""

from typing import Any, NamedTuple

from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import read_runs, recorded_run
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import TABLES, table_named
from gridlife_jobs.study import Study


class Published(NamedTuple):
    run_id: str
    #: The rows of each table that was written, by its name in the catalog.
    rows: dict[str, int]


def _tables(study: Study, lake: Lake) -> list[Table]:
    """Return the tables that the study names, or else every table of results that the lake has."""
    if study.publish.tables:
        return [table_named(name) for name in dict.fromkeys(study.publish.tables)]
    return [table for table in TABLES.values() if table.partition == "study" and lake.has(table)]


def publish_inputs(study: Study, lake: Lake) -> dict[str, str]:
    if study.publish.to is None:
        raise InputError("publish.to: name the schema to publish to, such as main.reliability, or give --to.")
    versions = {table.name: str(lake.last_change(table)) for table in _tables(study, lake)}
    catalog = study.spark.model_dump(mode="json", include={"master", "conf"})
    return {"spark": digest_of(catalog), **versions}


def last_published(study: Study, lake: Lake) -> dict[str, Any] | None:
    """Return the inputs of the study's last `publish` that succeeded."""
    for run in read_runs(lake):
        if run["job"] == "publish" and run["study"] == study.name and run["error"] is None:
            return dict(run["inputs"])
    return None


def run_publish(study: Study, reuse: bool = False) -> Published:
    """Copy the tables. With `reuse`, one that has not changed since it was last published is left as it is."""
    from gridlife_jobs.engines import spark_catalog, spark_session

    lake = Lake(study.lake)
    inputs = inputs_of("publish", study, lake)
    tables = _tables(study, lake)
    if not tables:
        raise InputError(f"The lake {lake.name!r} has no results to publish. Run a job first.")
    for table in tables:
        lake.require(table)
    earlier = last_published(study, lake) or {}
    published = earlier if reuse and earlier.get("settings") == inputs["settings"] else {}
    with recorded_run(lake, study, "publish", {}, None, inputs) as run_id:
        schema = spark_catalog.Schema(spark_session.session(study.spark), study.publish.to or "", lake)
        # Every name is checked before any table is written.
        due = [table for table in tables if not schema.has(table) or published.get(table.name) != inputs[table.name]]
        for table in due:
            schema.publish(table)
        rows = {f"{study.publish.to}.{table.name}": sum(file.rows for file in lake.files(table)) for table in due}
        return Published(run_id, rows)


def step(study: Study, reuse: bool) -> Outcome:
    published = run_publish(study, reuse)
    return published, f"{counted(len(published.rows), 'table')} to {study.publish.to}"
