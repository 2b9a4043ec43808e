"""Copies of the lake's tables in the session's catalog. Other catalogs are in tests/deployment."""

import json
import uuid
from pathlib import Path

import pandas as pd
import pytest

from lakes import EXACT, table
from studies import statuses

pytestmark = pytest.mark.engines


@pytest.fixture
def schema(session, tmp_path, monkeypatch):
    """The shared session's catalog lasts as long as the tests, so it may stand in for a platform's."""
    monkeypatch.setattr("gridlife_jobs.engines.spark_catalog.has_temporary_catalog", lambda _: False)
    session.sql(f"CREATE SCHEMA {(name := f's{uuid.uuid4().hex}')} LOCATION '{(tmp_path / 'warehouse').as_uri()}'")
    return name


@pytest.mark.long
def test_a_table_is_published_when_it_changes_and_keeps_what_others_have_set_on_it(run, session, schema):
    def run_study(load):
        study = {"adequacy": {"grid": "rts79", "network": "none", "load": load}, "jobs": ["adequacy", "publish"]}
        Path("s.yaml").write_text(json.dumps(study | {"publish": {"to": schema, "tables": ["adequacy"]}}))
        return statuses(run("run", "s.yaml", "--json"))["publish"]

    assert [run_study("hourly"), run_study("hourly")] == ["ran", "skipped"]
    session.sql(f"ALTER TABLE {schema}.adequacy SET TBLPROPERTIES ('team' = 'planning')")
    assert run_study("peak") == "ran"
    published, stored = session.table(f"{schema}.adequacy").toPandas(), table("adequacy")
    pd.testing.assert_frame_equal(published, stored[list(published)], check_dtype=False)
    detail = session.sql(f"DESCRIBE DETAIL {schema}.adequacy").first()
    assert (detail.format, detail.properties["team"]) == ("delta", "planning")

    run(*EXACT, "--lake", "other")
    assert f"is a copy of {Path('lake/adequacy').resolve()}" in run("publish", "--to", schema, "--lake", "other").err


def test_someones_table_stops_it_before_any_is_written(run, session, schema):
    run(*EXACT)
    session.sql(f"CREATE TABLE {schema}.adequacy_inputs USING parquet AS SELECT 1 AS mine")
    ran = run("publish", "--to", schema)
    assert (ran.code, f"{schema}.adequacy_inputs was not made by gridlife" in ran.err) == (2, True)
    assert [row.tableName for row in session.sql(f"SHOW TABLES IN {schema}").collect() if not row.isTemporary] == [
        "adequacy_inputs"
    ]
    assert "there is no schema missing" in run("publish", "--to", "missing").err


def test_a_catalog_that_ends_with_the_command_is_refused(run):
    run(*EXACT)
    assert "which ends with this command" in run("publish", "--to", "default").err
    assert "name the schema to publish to" in run("publish").err
