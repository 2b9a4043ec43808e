"""One study gives the embedded run's tables on a platform's Spark, in Azure's store, and on a network that fails."""

import base64
import datetime as dt
import hmac
import json
import os
import subprocess
import sys
import urllib.request
from email.utils import format_datetime
from pathlib import Path

import pandas as pd
import pyspark
import pytest
import sqlalchemy
import yaml

import proxy
from gridlife.core.paths import files_under, located
from gridlife_jobs.engines.java import delta_jars
from lakes import table
from services import (
    AZURE_ACCOUNT,
    SECRET,
    Family,
    azure_environment,
    finished,
    free_port,
    needed,
    postgresql,
    serving,
    store_environment,
)
from studies import assert_same, change_study, contents

pytestmark = [pytest.mark.slow, pytest.mark.faults]
ROOT, SPARK = Path(__file__).parents[2], Path(pyspark.__file__).parent
LOCAL = {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
DELTA = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.databricks.delta.snapshotPartitions": "1",
    "spark.sql.session.timeZone": "Asia/Tokyo",
    "spark.ui.enabled": "false",
}
ON_SPARK = {"jobs": ["outages", "lifetime", "publish"], "publish": {"to": "default", "tables": ["component_health"]}}
#: These say how each row stood in its source, which differs between a file and a table.
AS_THEY_STOOD = ("sources", "rejects", "outage_rows", "outage_files")
#: These hold what `risk` has found, which the studies here leave out.
OF_ASSETS = ("asset_models", "asset_ages", "asset_summary")


def with_outages(study, source):
    change_study(study, inputs=yaml.safe_load(study.read_text())["inputs"] | {"outages": source}, **ON_SPARK)


def assert_same_as_embedded(lake, embedded):
    found = {name: rows for name, rows in contents(lake).items() if name not in (*AS_THEY_STOOD, *OF_ASSETS)}
    assert_same(found, {name: embedded[1][name] for name in ("converter_life", "component_health", *found)})


def test_a_spark_connect_server_and_a_postgresql_table(embedded, copied, tmp_path):
    port, settings = free_port(), DELTA | {"spark.connect.grpc.binding.address": "127.0.0.1"}
    flags = [word for item in settings.items() for word in ("--conf", "=".join(item))]
    server = [
        *(SPARK / "bin/spark-submit", "--master", "local[2]", "--jars", ",".join(map(str, delta_jars(None)))),
        *(*flags, "--conf", f"spark.connect.grpc.binding.port={port}"),
        *("--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"),
    ]
    with serving(server, port, tmp_path / "connect.log", LOCAL) as connect, postgresql(SECRET) as database:
        url = f"postgresql+psycopg://me:{SECRET}@127.0.0.1:{database}/postgres"
        log = pd.read_csv(copied.with_name("in") / "log.csv", dtype={"component_id": str})
        log.to_sql("log", sqlalchemy.create_engine(url), index=False)
        with_outages(copied, {"path": url, "table": "log"})
        # The client has no Java.
        client = {"GRIDLIFE_SPARK_MASTER": f"sc://127.0.0.1:{port}", "JAVA_HOME": str(tmp_path / "none")}
        options = {"environment": client, "cwd": tmp_path, "log": tmp_path / "log"}
        code, output = finished("run", copied, **options)
        assert (code, SECRET in output) == (0, False), output
        assert_same_as_embedded(tmp_path / "lake", embedded)
        published = table("component_health", lake=tmp_path / "spark-warehouse")
        assert len(published) == len(embedded[1]["component_health"])

        query = "SELECT component_id FROM default.component_health"
        assert finished("ingest", "components", "--query", query, "--lake", "other", **options)[0] == 0
        assert set(table("components", lake=tmp_path / "other")["component_id"]) == set(published["component_id"])
        assert "DeltaLogFileIndex" in connect.output
    code, output = finished("outages", **options)
    assert (code, "no Connect server answers" in output) == (1, True)


OWN_SESSION = """
import json, sys
import gridlife_jobs
from gridlife_jobs.engines.java import delta_jars
from pyspark.sql import SparkSession

settings = json.loads(sys.argv[2]) | {"spark.jars": ",".join(map(str, delta_jars(None)))}
spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
spark.read.csv("in/log.csv", header=True, escape='"').write.format("delta").saveAsTable("log")
gridlife_jobs.run_study(sys.argv[1])
print("Spark", spark.version, "published", spark.table("component_health").count())
"""


def spark_3_5():
    """As on a platform, whose pyspark comes first on the path."""
    folder = needed(ROOT / ".spark-3.5/pyspark", "Spark 3.5, which `make test-faults` fetches,")
    return LOCAL | {"PYTHONPATH": str(folder.parent), "SPARK_HOME": str(folder)}


def test_a_platforms_own_spark_3_5_session_is_used_and_left_running(embedded, copied, tmp_path):
    with_outages(copied, {"table": "log"})
    command = [sys.executable, "-c", OWN_SESSION, copied, json.dumps(DELTA)]
    with Family(command, tmp_path / "log", spark_3_5(), cwd=tmp_path) as job:
        assert job.process.wait(900) == 0, job.output
    last = job.output.splitlines()[-1].split()
    assert (last[1][:4], int(last[-1])) == ("3.5.", len(embedded[1]["component_health"]))
    assert_same_as_embedded(tmp_path / "lake", embedded)


def test_installing_gridlife_leaves_a_platforms_pyspark_in_place(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    install = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet"]
    wheel = next(tmp_path.glob("*.whl"))
    ran = subprocess.run([*install, "--report", "-", wheel], env=os.environ | spark_3_5(), capture_output=True)
    assert ran.returncode == 0, ran.stderr
    assert {each["metadata"]["name"] for each in json.loads(ran.stdout)["install"]} <= {"gridlife"}


def moved_to(store, study, folder):
    """The study, with its inputs in that store."""
    for file in files_under(study.with_name("in")):
        located(f"{store}/{file.relative_to(study.parent)}").write_bytes(file.read_bytes())
    (moved := folder / "study.yaml").write_text(study.read_text().replace(" in/", f" {store}/in/"))
    change_study(moved, lake=f"{store}/lake")
    return moved


def make_container(environment, name):
    """obstore makes no container, so this one request is signed by hand."""
    headers = {"x-ms-date": format_datetime(dt.datetime.now(dt.UTC), usegmt=True), "x-ms-version": "2023-11-03"}
    resource = f"/{AZURE_ACCOUNT}/{AZURE_ACCOUNT}/{name}\nrestype:container"
    signed = "PUT" + "\n" * 12 + "".join(f"{key}:{value}\n" for key, value in headers.items()) + resource
    signature = base64.b64encode(hmac.digest(SECRET.encode(), signed.encode(), "sha256")).decode()
    headers["Authorization"] = f"SharedKey {AZURE_ACCOUNT}:{signature}"
    url = f"{environment['AZURE_STORAGE_ENDPOINT']}/{name}?restype=container"
    urllib.request.urlopen(urllib.request.Request(url, headers=headers, method="PUT")).close()


def test_azurite(embedded, tmp_path, monkeypatch):
    azurite = needed(ROOT / ".azurite/node_modules/.bin/azurite-blob", "Azurite, which `make test-faults` fetches,")
    environment = azure_environment(port := free_port())
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    account = {"AZURITE_ACCOUNTS": f"{AZURE_ACCOUNT}:{environment['AZURE_STORAGE_ACCOUNT_KEY']}"}
    flags = ["--blobHost", "127.0.0.1", "--blobPort", port, "--inMemoryPersistence", "--disableTelemetry", "--silent"]
    with serving([azurite, *flags, "--skipApiVersionCheck"], port, tmp_path / "azurite.log", account):
        make_container(environment, "assets")
        store = f"abfss://assets@{AZURE_ACCOUNT}.dfs.core.windows.net"
        study, options = moved_to(store, embedded[0], tmp_path), {"cwd": tmp_path, "log": tmp_path / "log"}
        for command in (["run", study], ["upkeep", "--keep-days", 0, "--study", study]):
            code, output = finished(*command, **options)
            assert code == 0, output
        assert_same(contents(f"{store}/lake"), embedded[1])
        runs = finished("runs", "--json", "--study", study, **options)[1]
        assert (store in runs, environment["AZURE_STORAGE_ACCOUNT_KEY"] in runs) == (True, False)


def test_a_network_that_cuts_replies_and_answers_503(embedded, bucket, tmp_path):
    study = moved_to("s3://bucket", embedded[0], tmp_path)
    change_study(study, jobs=["outages", "lifetime", "rates", "risk", "adequacy", "plan", "report"])
    with proxy.proxy(bucket.port, proxy.now_and_then(share=0.05, seed=0)) as server:
        options = {"environment": store_environment(server.server_port), "cwd": tmp_path, "log": tmp_path / "log"}
        for command in (["run", study], ["upkeep", "--keep-days", 0, "--study", study]):
            code, output = finished(*command, **options)
            assert code == 0, output
    found = contents("s3://bucket/lake")
    assert_same(found, {name: embedded[1][name] for name in ("plan_assets", "component_health", *found)})
    assert set(table("runs", lake="s3://bucket/lake")["status"]) == {"succeeded"}
    met = {(fault, "PUT" if method == "PUT" else "read") for fault, method, _ in server.faults}
    assert len(met) == 6  # each kind of fault, on writes and on reads
