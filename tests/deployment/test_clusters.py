"""One study on each kind of deployment gives the embedded run's tables."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pyspark
import pytest

from gridlife.core.paths import files_under, located
from gridlife_jobs.common.jobs import jobs
from gridlife_jobs.engines.java import delta_jars
from services import BIN, SECRET, Family, finished, free_port, serving
from studies import assert_same, contents

pytestmark = pytest.mark.slow
ROOT, SPARK = Path(__file__).parents[2], Path(pyspark.__file__).parent
SPARK_ENVIRONMENT = {"SPARK_HOME": str(SPARK), "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
PASSWORD = "dummy-password-of-the-tests"


def start_cluster(stack, folder):
    """Returns the settings that name it."""
    master, scheduler, tracking = (free_port() for _ in range(3))
    daemon = {**SPARK_ENVIRONMENT, "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}
    settings = {
        "GRIDLIFE_SPARK_MASTER": f"spark://127.0.0.1:{master}",
        "GRIDLIFE_DASK_SCHEDULER": f"tcp://127.0.0.1:{scheduler}",
        "GRIDLIFE_MLFLOW_TRACKING_URI": f"http://me:{PASSWORD}@127.0.0.1:{tracking}",
    }
    for role, port, flags in (
        ("master.Master", master, []),
        ("worker.Worker", free_port(), ["--work-dir", folder / "work", settings["GRIDLIFE_SPARK_MASTER"]]),
    ):
        command = [SPARK / "bin/spark-class", f"org.apache.spark.deploy.{role}", "--host", "127.0.0.1", "--port", port]
        stack.enter_context(
            serving([*command, "--webui-port", free_port(), *flags], port, folder / f"{role}.log", daemon)
        )
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    stack.enter_context(
        serving([BIN / "dask", "scheduler", "--port", scheduler, *local], scheduler, folder / "dask.log")
    )
    workers = [BIN / "dask", "worker", settings["GRIDLIFE_DASK_SCHEDULER"], "--nworkers", 2, "--nthreads", 1, *local]
    stack.enter_context(Family(workers, folder / "workers.log", cwd=folder))
    store = ["--backend-store-uri", f"sqlite:///{folder}/server.db", "--artifacts-destination", folder / "artifacts"]
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = [BIN / "mlflow", "server", "--host", "127.0.0.1", "--port", tracking, "--workers", 1, *store]
    stack.enter_context(serving(server, tracking, folder / "mlflow.log", quiet))
    return settings


@pytest.mark.faults
def test_standalone_spark_a_dask_scheduler_an_mlflow_server_and_s3(embedded, bucket, tmp_path):
    study, expected = embedded
    for file in files_under(study.with_name("in")):
        located(f"s3://bucket/{file.relative_to(study.parent)}").write_bytes(file.read_bytes())
    (moved := tmp_path / "study.yaml").write_text(study.read_text().replace(" in/", " s3://bucket/in/"))
    (servers := tmp_path / "servers").mkdir()
    with ExitStack() as stack:
        settings = start_cluster(stack, servers) | {"GRIDLIFE_LAKE": "s3://bucket/lake"}
        options = {"environment": settings, "cwd": tmp_path, "log": tmp_path / "log"}
        code, output = finished("run", moved, **options)
        assert code == 0, output
        assert_same(contents("s3://bucket/lake"), expected)
        assert finished("upkeep", "--keep-days", 0, **options)[0] == 0
        assert " ran " not in finished("run", moved, **options)[1]
        assert "models:/" in finished("what-if", "--json", **options)[1]
        runs = finished("runs", "--json", **options)[1]

        # On a shared disk, delta-spark reads the outages on the cluster.
        code, more = finished(
            "run", study, "--lake", tmp_path / "disk", "--only", "ingest", "--only", "outages", **options
        )
        assert code == 0, more
        on_disk = contents(tmp_path / "disk")
        assert_same(on_disk, {name: expected[name] for name in ("component_health", "weather", *on_disk)})
    assert "Launching executor" in (servers / "master.Master.log").read_text()
    assert not (tmp_path / "mlflow.db").exists()
    kept = [servers / "server.db", *files_under(servers / "artifacts"), tmp_path / "report.html"]
    everything = (output + runs).encode() + b"".join(path.read_bytes() for path in kept)
    assert (SECRET.encode() in everything, PASSWORD.encode() in everything) == (False, False)


@pytest.mark.faults
@pytest.mark.parametrize("with_delta", [False, True])
def test_spark_submit(embedded, copied, with_delta):
    extension = "spark.sql.extensions=io.delta.sql.DeltaSparkSessionExtension"
    catalog = "spark.sql.catalog.spark_catalog=org.apache.spark.sql.delta.catalog.DeltaCatalog"
    flags = ["--jars", ",".join(map(str, delta_jars(None))), "--conf", extension, "--conf", catalog] * with_delta
    only = ["--only", "ingest", "--only", "outages", "--only", "lifetime"]
    command = [SPARK / "bin/spark-submit", "--master", "local[2]", *flags, ROOT / "conf/scheduling/submit.py"]
    with Family([*command, "run", copied, *only], copied.with_name("log"), SPARK_ENVIRONMENT, cwd=copied.parent) as job:
        assert job.process.wait(600) == 0, job.output
    found = contents(copied.with_name("lake"))
    assert_same(found, {name: embedded[1][name] for name in ("converter_life", "component_health", *found)})
    assert ("DeltaLogFileIndex" in job.output) == with_delta


def test_the_dag_runs_under_airflow(embedded, copied, tmp_path):
    if not (airflow := Path(os.environ.get("GRIDLIFE_TEST_AIRFLOW", ROOT / ".venv-airflow/bin/airflow"))).exists():
        pytest.skip("Airflow needs an environment of its own, which `make test-slow` makes")
    environment = {
        "AIRFLOW_HOME": str(tmp_path / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "conf/scheduling"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "GRIDLIFE_COMMAND": str(BIN / "gridlife"),
        "GRIDLIFE_STUDY": str(copied),
    }
    for command in (["db", "migrate"], ["dags", "test", "gridlife"]):
        with Family([airflow, *command], tmp_path / "log", environment, cwd=tmp_path) as job:
            assert job.process.wait(900) == 0, job.output[-5000:]
    with closing(sqlite3.connect(tmp_path / "airflow/airflow.db")) as record:
        states = dict(record.execute("select task_id, state from task_instance"))
    assert states == dict.fromkeys([*jobs(), "upkeep"], "success")
    assert_same(contents(tmp_path / "lake"), embedded[1])


@pytest.mark.faults
def test_the_cron_lines_are_silent_unless_they_fail(tmp_path):
    (study := tmp_path / "s.yaml").write_text("lake: lake\nadequacy: {grid: rts79, network: none}")
    environment = {
        **os.environ,
        "PATH": f"{BIN}:/usr/bin:/bin",
        "GRIDLIFE_STUDY": str(study),
        "LOG": str(tmp_path / "log"),
    }
    environment["GRIDLIFE_LOG_FORMAT"] = "json"
    lines = (ROOT / "conf/scheduling/crontab").read_text().splitlines()
    nightly, weekly = (line.split(maxsplit=5)[5] for line in lines if line[:1].isdigit())

    def mailed(command):
        return subprocess.run(command, shell=True, env=environment, capture_output=True, text=True).stdout

    assert (mailed(nightly), mailed(weekly), (tmp_path / "report.html").exists()) == ("", "", True)
    study.write_text("lakes: lake")
    assert json.loads(mailed(nightly))["level"] == "error"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_in_a_new_environment_the_demo_runs(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([tmp_path / "venv/bin/pip", "install", "--quiet", package], cwd=tmp_path, check=True)
    ran = subprocess.run([tmp_path / "venv/bin/gridlife", "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.splitlines()[-1:]) == (0, [f"Report: {tmp_path}/demo/report.html"]), ran.stderr
