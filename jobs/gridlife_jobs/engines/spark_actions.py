"""Waiting for a Spark action: its progress, its cancelling, and its faults in one line."""

import re
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

from pyspark.sql import SparkSession

from gridlife.core.errors import InputError
from gridlife_jobs.common.console import progress
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.version import code_version, different_code
from gridlife_jobs.engines.spark_session import NO_EXECUTOR_S, is_connect, is_standalone

T = TypeVar("T")

#: How a task says that it runs another gridlife, in words that any release of it can raise.
OTHER_CODE = "This executor runs gridlife"
_FILE_FAULTS = ["OSError", "StoreError", "PermissionError"]
_FILE_FAULTS += ["FileNotFoundError", "FileExistsError", "NotADirectoryError"]


def collect(spark: SparkSession, what: str, action: Callable[[], T]) -> T:
    """What the action gives. It is tagged, since a shared session has other people's jobs, which we must not cancel."""
    tag = f"gridlife-{uuid.uuid4().hex}"

    def tagged() -> T:
        if is_connect(spark):
            spark.addTag(tag)
        else:
            spark.sparkContext.addJobTag(tag)
        return action()

    with progress(what) as show, explained(), ThreadPoolExecutor(1) as waiter:
        result, busy_at = waiter.submit(tagged), time.monotonic()
        try:
            while wait([result], timeout=0.25).not_done:
                if is_connect(spark):  # whose server tells a client nothing of its stages
                    continue
                tracker = spark.sparkContext.statusTracker()
                stages = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
                if stages:
                    show(sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages))
                if not stages or any(stage.numActiveTasks for stage in stages) or not is_standalone(spark):
                    busy_at = time.monotonic()
                elif time.monotonic() - busy_at > NO_EXECUTOR_S:
                    raise EngineError(f"Spark has had no executor for {NO_EXECUTOR_S} s. Run the job again.")
        except BaseException:
            with suppress(Exception):  # the JVM may be what failed
                if is_connect(spark):
                    spark.interruptTag(tag)
                else:
                    spark.sparkContext.cancelJobsWithTag(tag)
            raise
        return result.result()


@contextmanager
def explained() -> Iterator[None]:
    """Around calls to Spark, whose faults become one line. A bug in a task keeps its traceback."""
    try:
        yield
    except (InputError, EngineError):
        raise
    except Exception as error:
        if any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error)):
            raise KeyboardInterrupt from None
        is_sparks = isinstance(error, ConnectionError) or not type(error).__module__.startswith(
            ("builtins", "gridlife")
        )
        if is_sparks and (plain := _in_one_line(str(error))):
            raise plain from error
        raise


def _in_one_line(text: str) -> Exception | None:
    if raised := re.findall(r"^ *(?:[\w.]+\.)?(\w*Error): (.*)", text, re.MULTILINE):
        kind, message = raised[-1]
        if kind == "InputError":
            return InputError(message)
        if message.startswith(OTHER_CODE):
            return different_code("Spark's executors", message.split()[-1], code_version())
        if kind == "EngineError":
            return EngineError(message)
        if kind == "ModuleNotFoundError":
            return EngineError(
                f"Spark's executors cannot import gridlife ({message}). "
                "Install it there, and name that Python in PYSPARK_PYTHON."
            )
        if kind in _FILE_FAULTS:
            return EngineError(f"A Spark executor could not read or write a file: {message}")
        if "Traceback (most recent call last)" in text:
            return None
    if "UNAVAILABLE" in text or "RETRIES_EXCEEDED" in text:
        return EngineError("Spark failed: its Connect server does not answer.")
    first = re.search(r"^: [\w.$]+: (.*)|^(\[[A-Z_.]+\] .*)", text, re.MULTILINE)
    if first:
        return EngineError(f"Spark failed: {(first[1] or first[2])[:400]}")
    if re.search(r"An error occurred while calling|Connection (refused|reset)|Java side|Error while|^$", text):
        return EngineError("Spark failed: its JVM has stopped.")
    return EngineError(f"Spark failed: {text.splitlines()[0][:400]}")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
