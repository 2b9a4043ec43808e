"""Spark: tasks on its executors, and commits through delta-spark."""

import json
import pickle
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import reduce
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import from_arrow_schema

from gridlife.errors import InputError
from gridlife.paths import in_store
from gridlife_jobs.console import progress
from gridlife_jobs.runtime.data_files import DataFile, read_batches
from gridlife_jobs.runtime.errors import EngineError
from gridlife_jobs.runtime.interrupts import deferred
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.schema import Table
from gridlife_jobs.runtime.spark_session import NO_EXECUTOR_S, has_delta, has_executors

T = TypeVar("T")
R = TypeVar("R")

#: The rows that an executor holds at once after a shuffle.
PART_ROWS = 500_000
_FILE_FAULTS = (
    "OSError",
    "StoreError",
    "PermissionError",
    "FileNotFoundError",
    "FileExistsError",
    "NotADirectoryError",
)


def run_tasks(spark: SparkSession, what: str, function: Callable[[T], R], tasks: Sequence[T]) -> list[R]:
    """`function` of each task, computed on the executors, in order."""
    if not tasks:
        return []
    context = spark.sparkContext
    slices = min(len(tasks), 16 * context.defaultParallelism)
    work = context.parallelize(tasks, slices).map(function)
    return _collect(spark, what, work.collect, slices, len(tasks))


def run_by_key(
    spark: SparkSession,
    what: str,
    inputs: Sequence[tuple[Table, Sequence[DataFile]]],
    key: str,
    function: Callable[[list[pa.Table]], R],
) -> list[R]:
    """Shuffle tables' rows into parts that each hold all the rows of some keys, and call `function` on each part.

    It gets a table for each input, and runs on the executors. Only its results come back.
    """
    tagged = [_frame(spark, *each).withColumn("input", sql.lit(k)) for k, each in enumerate(inputs) if each[1]]
    rows = sum(file.rows for _, files in inputs for file in files)
    parts = max(spark.sparkContext.defaultParallelism, -(-rows // PART_ROWS))
    schemas = [table.schema for table, _ in inputs]

    def on_part(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        if held := list(batches):
            part = pa.Table.from_batches(held)
            owns = (part.filter(pc.equal(part["input"], k)) for k in range(len(schemas)))
            tables = [
                own.select(s.names).cast(s) if len(own) else s.empty_table()
                for own, s in zip(owns, schemas, strict=True)
            ]
            del held, part
            yield pa.record_batch({"result": [pickle.dumps(function(tables))]})

    union = reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), tagged)
    work = union.repartition(parts, key).mapInArrow(on_part, "result binary")
    return [pickle.loads(row.result) for row in _collect(spark, what, work.collect, parts, parts)]


def _frame(spark: SparkSession, table: Table, files: Sequence[DataFile]) -> DataFrame:
    schema = from_arrow_schema(table.schema)
    if not in_store(files[0].path):
        # Hadoop reads paths as globs.
        return spark.read.schema(schema).parquet(*(re.sub(r"([{}*?])", r"\\\1", str(file.path)) for file in files))

    def read(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for k in (k for batch in batches for k in batch["id"].to_pylist()):
            yield from (batch for rows in read_batches(files[k], table) for batch in rows.to_batches())

    slices = min(len(files), 16 * spark.sparkContext.defaultParallelism)
    return spark.range(len(files), numPartitions=slices).mapInArrow(read, schema)


def _collect(spark: SparkSession, what: str, collect: Callable[[], list[R]], slices: int, total: int) -> list[R]:
    """Wait for an action whose last stage has `slices` tasks, and show its progress out of `total`."""
    tracker, tag = spark.sparkContext.statusTracker(), f"gridlife-{uuid.uuid4().hex}"

    def tagged() -> list[R]:
        spark.sparkContext.addJobTag(tag)  # a shared session has other people's jobs, which we must not cancel
        return collect()

    with progress(what, total) as show, _explained(), ThreadPoolExecutor(1) as waiter:
        results, staffed_at = waiter.submit(tagged), time.monotonic()
        try:
            while wait([results], timeout=0.25).not_done:
                stages = filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))
                show(sum(stage.numCompletedTasks for stage in stages if stage.numTasks == slices) * total // slices)
                if has_executors(spark):
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > 3 * NO_EXECUTOR_S:
                    raise EngineError(f"Spark has had no executor for {3 * NO_EXECUTOR_S} s. Run the job again.")
        except BaseException:
            spark.sparkContext.cancelJobsWithTag(tag)
            raise
        return results.result()


@contextmanager
def _explained() -> Iterator[None]:
    """Faults of the platform become one line. A bug in a task keeps its traceback."""
    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        if any(isinstance(each, KeyboardInterrupt) for each in _causes(error)):
            raise KeyboardInterrupt from None
        text = str(error)
        if raised := re.findall(r"^(?:[\w.]+\.)?(\w*Error): (.*)", text, re.MULTILINE):
            kind, message = raised[-1]
            if kind == "InputError":
                raise InputError(message) from error
            if kind not in _FILE_FAULTS:
                raise
            raise EngineError(f"A Spark executor could not read or write a file: {message}") from error
        first = re.search(r"^: [\w.$]+: (.*)", text, re.MULTILINE)
        raise EngineError(f"Spark failed: {first[1][:400] if first else 'its JVM has stopped.'}") from error


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__


def commit(
    spark: SparkSession, lake: Lake, table: Table, added: Sequence[DataFile], removed: Sequence[DataFile]
) -> None:
    """Swap files in one transaction, making the table if need be.

    delta-rs does it for a lake in S3, and for a session without Delta, which spares the JVM any further jar.
    """
    if in_store(lake.path) or not has_delta(spark):
        lake.swap_files(table, added, removed)
        return
    # The JVM would go on with its commit while the run was being undone.
    with deferred(), lake.committing(table), _explained():
        _commit_in_jvm(spark, lake, table, added, removed)


def _commit_in_jvm(
    spark: SparkSession, lake: Lake, table: Table, added: Sequence[DataFile], removed: Sequence[DataFile]
) -> None:
    jvm: Any = spark._jvm
    delta, now_ms = jvm.org.apache.spark.sql.delta, int(time.time() * 1000)
    if not lake.has(table):  # the JVM may remember one whose making was undone
        path = jvm.org.apache.hadoop.fs.Path(str(lake.folder(table)))
        delta.DeltaLog.invalidateCache(spark._jsparkSession, path)
    log = delta.DeltaLog.forTable(spark._jsparkSession, str(lake.folder(table)))
    transaction = log.startTransaction(jvm.scala.Option.empty(), jvm.scala.Option.empty())

    def action(kind: str, **fields: object) -> Any:
        return delta.actions.Action.fromJson(json.dumps({kind: fields}))

    def file_action(kind: str, file: DataFile, **fields: object) -> Any:
        values = {table.partition: file.partition} if table.partition else {}
        path, size = lake.relative(table, file), file.size_bytes
        return action(kind, path=path, partitionValues=values, size=size, dataChange=True, **fields)

    if transaction.readVersion() < 0:
        schema = from_arrow_schema(table.schema).json()
        columns = [table.partition] if table.partition else []
        identity = {"id": str(jvm.java.util.UUID.randomUUID()), "createdTime": now_ms, "configuration": {}}
        parquet = {"provider": "parquet", "options": {}}
        transaction.updateMetadataForNewTable(
            action("metaData", **identity, format=parquet, schemaString=schema, partitionColumns=columns)
        )
    actions = jvm.java.util.ArrayList()
    for file in removed:
        actions.add(file_action("remove", file, deletionTimestamp=now_ms, extendedFileMetadata=True))
    for file in added:
        actions.add(file_action("add", file, modificationTime=now_ms, stats=file.statistics()))
    operation = getattr(getattr(delta, "DeltaOperations$ManualUpdate$"), "MODULE$")
    transaction.commit(jvm.PythonUtils.toSeq(actions), operation)
