"""Sources that are not loose files give the tables that the same rows give as a file."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
import pytest
import sqlalchemy
from deltalake import DeltaTable, write_deltalake

import synthetic
from gridlife.outages.synthetic import synthetic_fleet
from gridlife_jobs.ingest import pieces
from gridlife_jobs.sources import database, extracts
from lakes import assert_stored, save, table, versions
from services import postgresql
from studies import assert_same, contents, statuses

pytestmark = pytest.mark.engines

WEATHER = synthetic.weather(6)
FLEET = synthetic_fleet(12, 3)
LOG = FLEET.outages.astype({"component_id": str, "cause": str})
for name in ("start_time", "end_time"):
    LOG[name] = LOG[name].dt.floor("s")
REGISTER = FLEET.components.drop(columns="true_shape")
PASSWORD = 'du"mmy p@ss/word'


@pytest.fixture
def from_files(run):
    run("ingest", "outages", save("log.csv", LOG), "--lake", "files")
    return {"outages": contents("files")["outages"]}


def outages():
    return {"outages": contents("lake")["outages"]}


def write_study(**inputs):
    Path("s.yaml").write_text(json.dumps({"inputs": inputs, "jobs": ["outages"]}))
    return "s.yaml"


@pytest.mark.long
def test_a_partitioned_delta_table_with_deletion_vectors_and_renamed_columns(run, session, monkeypatch):
    monkeypatch.setattr(extracts, "_PART_ROWS", 300)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 30_000)
    rows = pd.concat([WEATHER.assign(site_id=site) for site in ("Århus", "a b", "gone")])
    theirs = f"delta.`{Path('theirs').resolve()}`"
    features = {"delta.enableDeletionVectors": "true", "delta.columnMapping.mode": "name"}
    frame = session.createDataFrame(rows.rename(columns={"temp_air_c": "x"}))
    frame.write.format("delta").options(**features).partitionBy("site_id").save(str(Path("theirs").resolve()))
    session.sql(f"ALTER TABLE {theirs} RENAME COLUMN x TO temp_air_c")
    session.sql(f"DELETE FROM {theirs} WHERE site_id = 'gone' OR time < '{WEATHER['time'][10]}'")
    assert list(Path("theirs").glob("deletion_vector*"))
    assert run("ingest", "weather", "theirs", "--json").json["rows_read"] == 2 * (len(WEATHER) - 10)
    for site in ("Århus", "a b"):
        assert_stored(WEATHER[10:], site)
    assert table("source_files")["file_state"].tolist() == ["Delta version 2"] * 2
    assert list(Path("lake/_scratch").iterdir()) == []


@pytest.mark.long
def test_a_delta_table_is_read_again_only_when_it_has_a_new_version(run, from_files):
    write_deltalake("exports/theirs", pd.concat([LOG[:-5], LOG[:3].assign(component_id="wrong")], ignore_index=True))
    save("exports/more.csv", LOG[-5:])
    study = write_study(outages="exports")
    assert statuses(run("run", study, "--json"))["ingest outages"] == "ran"
    assert set(statuses(run("run", study, "--json")).values()) == {"skipped"}
    DeltaTable("exports/theirs").delete("component_id = 'wrong'")
    assert set(statuses(run("run", study, "--json")).values()) == {"ran"}
    assert_same(outages(), from_files)
    assert run("preview", "outages", "exports/theirs", "--json").json["rows_read"] == len(LOG) - 5


def test_the_files_of_a_table_are_not_read_one_by_one(run):
    write_deltalake("theirs", LOG.assign(planned=False), partition_by="planned")
    save("iceberg/data/1.csv", LOG)
    save("iceberg/metadata/v1.metadata.json", LOG[:0])
    for path, cause in (
        ("theirs/*/*.parquet", "a file of the Delta table"),
        ("theirs/planned=false", "a file of the Delta table"),
        ("iceberg", "an Iceberg or Hudi table"),
    ):
        ran = run("ingest", "outages", path)
        assert (ran.code, cause in ran.err, Path("lake").exists()) == (2, True, False)
    next(Path("theirs").rglob("*.parquet")).unlink()
    assert "this Delta table cannot be read" in run("ingest", "outages", "theirs").err


def test_a_table_and_a_query_of_the_spark_session(run, session, from_files):
    session.createDataFrame(LOG).createOrReplaceTempView("their_log")
    session.createDataFrame(REGISTER).createOrReplaceTempView("their_register")
    assert run("ingest", "outages", "--table", "their_log").code == 0
    assert_same(outages(), from_files)
    before = versions()
    session.createDataFrame(LOG[::-1]).repartition(3).createOrReplaceTempView("their_log")
    assert run("ingest", "outages", "--table", "their_log", "--json").json["unchanged"] == ["spark (their_log)"]
    assert versions() == before
    query = "SELECT component_id, customers_served FROM their_register LIMIT 5; "
    assert run("ingest", "components", "--query", query).code == 0
    assert len(table("components")) == 5
    for flags, cause in (
        (["--table", "missing"], "Spark cannot read missing: [TABLE_OR_VIEW_NOT_FOUND]"),
        (["--query", "WITH a AS (SELECT 1) INSERT INTO their_log SELECT * FROM a"], "Spark cannot read the query"),
        (["--query", "SELECT * FROM their_log WHERE false", "--replace"], "There are no rows"),
    ):
        ran = run("ingest", "outages", *flags)
        assert (ran.code, cause in ran.err.splitlines()[-1]) == (2, True), ran.err


@pytest.mark.long
def test_a_postgresql_table_and_its_password(run, from_files, monkeypatch):
    monkeypatch.setattr(database, "BATCH_ROWS", 7)
    with postgresql(PASSWORD) as port:
        url = f"postgresql://me:{quote(PASSWORD, safe='')}@127.0.0.1:{port}/postgres"
        with sqlalchemy.create_engine(url.replace("postgresql", "postgresql+psycopg")).begin() as connection:
            connection.exec_driver_sql("CREATE SCHEMA oms")
            LOG.to_sql("Outage Log", connection, schema="oms", index=False)
            REGISTER.to_sql("register", connection, index=False, dtype={"customers_served": sqlalchemy.Numeric(9, 2)})
        study = write_study(
            outages={"path": url, "table": "oms.Outage Log", "synthetic": True},
            components={"path": url, "query": "SELECT * FROM register WHERE component_id LIKE '%' OR ':x' = ''"},
        )
        printed = [run("run", study), run("report", "--study", study)]
        assert [ran.code for ran in printed] == [0, 0], printed
        assert_same(outages(), from_files)
        assert table("components", "component_id")["customers_served"].tolist() == REGISTER["customers_served"].tolist()
        assert statuses(run("run", study, "--json"))["outages"] == "skipped"

        # The source is the same one when its password comes from elsewhere.
        monkeypatch.setenv("PGPASSWORD", PASSWORD)
        plain = f"postgresql://me@127.0.0.1:{port}/postgres"
        assert len(run("ingest", "outages", plain, "--table", "oms.Outage Log", "--json").json["unchanged"]) == 1
        monkeypatch.delenv("PGPASSWORD")
        for words, code, cause in (
            (
                [url, "--query", "WITH gone AS (DELETE FROM register RETURNING *) SELECT * FROM gone"],
                2,
                "DECLARE CURSOR",
            ),
            ([url, "--query", "SELECT lo_create(0)"], 2, "postgres (SELECT lo_create(0))"),
            ([url, "--table", "register; DROP TABLE register"], 2, "does not exist"),
            ([url.replace("me:", "me:x"), "--table", "register"], 1, "password authentication failed"),
            ([f"postgresql://me:{PASSWORD}@127.0.0.1:{port}/postgres", "--table", "register"], 2, "with %40 for any @"),
            ([url], 2, "give --table or --query"),
        ):
            printed.append(ran := run("ingest", "outages", *words))
            assert (ran.code, cause in ran.err.splitlines()[-1]) == (code, True), ran.err
        assert run("preview", "components", url, "--table", "register", "--json").json["rows_read"] == 12
    page = Path("report.html").read_text()
    assert "synthetic outages" in page.casefold()
    everything = repr(printed) + page + table("runs").to_csv() + table("outage_files").to_csv()
    assert [word for word in ("mmy", "ss/word", "ss%2Fword") if word in everything] == []


def test_a_sqlite_file_counts_from_the_studys_folder_and_is_never_made(run, from_files):
    Path("nightly").mkdir()
    with closing(sqlite3.connect("nightly/oms.db")) as connection:
        LOG.to_sql("log", connection, index=False)
    Path("nightly/s.yaml").write_text("inputs: {outages: {path: 'sqlite:///oms.db', table: log}}")
    assert run("run", "nightly/s.yaml", "--only", "ingest").code == 0
    assert_same(outages(), from_files)
    ran = run("ingest", "outages", "sqlite:///oms.db", "--table", "log")
    assert (ran.code, "no such file" in ran.err, Path("oms.db").exists()) == (2, True, False)


def test_a_real_log_gives_the_same_outages_from_a_delta_table_and_a_database(run, real_outages):
    file = real_outages / "wem_generator_outages/aemr_without_description.csv"
    log = pd.read_csv(file, dtype=str, encoding="utf-8-sig")
    write_deltalake("theirs", pa.Table.from_pandas(log, pa.schema(dict.fromkeys(log, pa.string()))))
    with closing(sqlite3.connect("oms.db")) as connection:
        log.to_sql("log", connection, index=False)
    flags = ("--csv", "--study", Path(__file__).parents[3] / "conf/outages/wem.yaml")
    sources = ([file], ["theirs"], ["sqlite:///oms.db", "--table", "log"])
    from_file, *others = (sorted(run("preview", "outages", *source, *flags).out.splitlines()) for source in sources)
    assert len(from_file) > 1000
    assert others == [from_file] * 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Give the files to read, or a table or a query"),
        (["--table", "a", "--query", "SELECT 1"], "not both"),
        (["log.csv", "--table", "a"], "give one database's URL"),
        (["--query", "DELETE FROM a"], "must be a SELECT"),
        (["nosuchdb://127.0.0.1/a", "--table", "a"], "SQLAlchemy knows no 'nosuchdb'"),
    ],
)
def test_a_source_that_is_named_wrongly(run, words, cause):
    ran = run("ingest", "outages", *words)
    assert (ran.code, cause in ran.err) == (2, True), ran.err
