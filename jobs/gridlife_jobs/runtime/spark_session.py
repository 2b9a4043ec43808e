"""The process's one Spark session: our own, `spark-submit`'s, or one that was there before."""

import atexit
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from py4j.protocol import Py4JJavaError
from pyspark import SparkContext
from pyspark.sql import SparkSession

from gridlife_jobs.console import progress
from gridlife_jobs.runtime.errors import EngineError
from gridlife_jobs.runtime.java import check_java, delta_jars
from gridlife_jobs.runtime.version import check_same_code, code_version
from gridlife_jobs.study import SparkSettings

NO_EXECUTOR_S = 90
_SETTINGS = {
    "spark.app.name": "gridlife",
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    # Delta's default of 50 makes every commit wait for 50 tasks.
    "spark.databricks.delta.snapshotPartitions": "1",
    # A checksum file needs the whole table's state after each commit, which takes seconds in a new JVM.
    "spark.databricks.delta.writeChecksumFile.enabled": "false",
}


def session(settings: SparkSettings) -> SparkSession:
    """One that is running is used as it is. Our own is started on first use and stopped at exit."""
    if SparkContext._active_spark_context is not None:
        return SparkSession.builder.getOrCreate()
    if "PYSPARK_GATEWAY_PORT" in os.environ:  # spark-submit has chosen the master, the memory and the jars
        plain = {name: value for name, value in _SETTINGS.items() if "Delta" not in value}
        spark = SparkSession.builder.config(map=dict[str, Any](plain | settings.conf)).getOrCreate()
    else:
        with progress("Starting Spark"):
            spark = _start(settings)
    if not str(spark.sparkContext.master).startswith("local"):
        with progress("Waiting for Spark's executors"):
            _check_executors(spark)
    return spark


def has_delta(spark: SparkSession) -> bool:
    return "DeltaSparkSessionExtension" in (spark.conf.get("spark.sql.extensions", None) or "")


def has_executors(spark: SparkSession) -> bool:
    context: Any = spark.sparkContext
    return bool(context.master.startswith("local") or context._jsc.sc().getExecutorMemoryStatus().size() > 1)


def _start(settings: SparkSettings) -> SparkSession:
    _check_master(settings.master)
    check_java()
    jars = [str(jar) for jar in delta_jars(settings.jars)]
    scratch = Path(tempfile.mkdtemp(prefix="gridlife-spark-"))
    options = _SETTINGS | {
        "spark.master": settings.master,
        "spark.driver.memory": settings.driver_memory,
        "spark.driver.extraClassPath": os.pathsep.join(jars),
        "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
    }
    # Without it, Java cannot name a folder such as "Århus".
    environment = {"LC_ALL": "C.UTF-8"} if sys.platform == "linux" else {}
    if settings.master.startswith(("local", "spark://127.0.0.1:", "spark://localhost:")):
        options |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
        environment["SPARK_LOCAL_IP"] = "127.0.0.1"
    if settings.master.startswith("local"):
        environment["PYSPARK_PYTHON"] = sys.executable
    else:
        options["spark.jars"] = ",".join(jars)
        chosen = settings.conf.get("spark.pyspark.python") or os.environ.get("PYSPARK_PYTHON")
        environment["PYSPARK_PYTHON"] = chosen or sys.executable
    log, others = scratch / "spark.log", set(psutil.Process().children())
    try:
        with _inherited(environment, log):
            spark = SparkSession.builder.config(map=dict[str, Any](options | settings.conf)).getOrCreate()
    except BaseException as error:
        _end(set(psutil.Process().children()) - others)
        if isinstance(error, Exception) and not isinstance(error.__context__, KeyboardInterrupt):
            raise EngineError(f"Spark did not start on {settings.master}; {log} says why.") from error
        shutil.rmtree(scratch, ignore_errors=True)
        raise KeyboardInterrupt from None
    if threading.current_thread() is threading.main_thread():
        # Spark's own handler calls into the JVM, which fails if the signal came in the middle of another call.
        signal.signal(signal.SIGINT, signal.default_int_handler)
    atexit.register(_stop, spark, scratch, set(psutil.Process().children()) - others)
    return spark


def _check_master(master: str) -> None:
    """Spark would try for a minute, and then fail in other words."""
    if not master.startswith("spark://"):
        return
    for host, _, port in (each.rpartition(":") for each in master.removeprefix("spark://").split(",")):
        with suppress(OSError, ValueError, OverflowError), socket.create_connection((host.strip("[]"), int(port)), 5):
            return
    raise EngineError(f"spark.master: no master answers at {master}.")


def _check_executors(spark: SparkSession) -> None:
    deadline = time.monotonic() + NO_EXECUTOR_S
    while not has_executors(spark) and spark.conf.get("spark.dynamicAllocation.enabled", None) != "true":
        if time.monotonic() > deadline:
            raise EngineError(f"spark.master: {spark.sparkContext.master} gave no executor in {NO_EXECUTOR_S} s.")
        time.sleep(0.3)
    one = spark.sparkContext.parallelize([0], 1)
    try:
        (version,) = one.map(lambda _: code_version()).collect()
    except Py4JJavaError as error:
        raise EngineError(
            "Spark's executors cannot import gridlife. Install it there, and name that Python in PYSPARK_PYTHON."
        ) from error
    check_same_code("Spark's executors", version)


@contextmanager
def _inherited(environment: dict[str, str], log: Path) -> Iterator[None]:
    """A JVM started inside this gets the environment, and writes to the log and not to the user's terminal."""
    before = {name: os.environ.get(name) for name in environment}
    sys.stdout.flush()
    sys.stderr.flush()
    streams = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    os.environ.update(environment)
    try:
        with log.open("ab") as file:
            for descriptor in streams:
                os.dup2(file.fileno(), descriptor)
        yield
    finally:
        for descriptor, own in streams.items():
            os.dup2(own, descriptor)
            os.close(own)
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


def _stop(spark: SparkSession, scratch: Path, started: set[psutil.Process]) -> None:
    family = _with_descendants(started)
    with suppress(Exception):  # the JVM may be gone already
        spark.stop()
        SparkContext._gateway.proc.stdin.close()  # type: ignore[union-attr]
        psutil.wait_procs(started, timeout=20)
    _end(family)
    shutil.rmtree(scratch, ignore_errors=True)


def _with_descendants(processes: set[psutil.Process]) -> set[psutil.Process]:
    found = set(processes)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found.update(process.children(recursive=True))
    return found


def _end(processes: set[psutil.Process]) -> None:
    for process in _with_descendants(processes):
        with suppress(psutil.NoSuchProcess):
            process.kill()
