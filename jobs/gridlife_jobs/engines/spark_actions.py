"""Waits for a Spark action, shows its progress, cancels it if need be, and gives its faults in one line."""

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
_FILE_FAULTS = (
    "OSError",
    "StoreError",
    "PermissionError",
    "FileNotFoundError",
    "FileExistsError",
    "NotADirectoryError",
)


def collect(spark: SparkSession, what: str, action: Callable[[], T]) -> T:
    """Run an action and return its result. It is tagged, so that only our jobs in a shared session are cancelled."""
    tag = f"gridlife-{uuid.uuid4().hex}"

    def tagged() -> T:
        if is_connect(spark):
            spark.addTag(tag)
        else:
            spark.sparkContext.addJobTag(tag)
        return action()

    with progress(what) as show, explained(), ThreadPoolExecutor(1) as waiter:
        result = waiter.submit(tagged)
        busy_at = time.monotonic()
        try:
            while wait([result], timeout=0.25).not_done:
                if is_connect(spark):  # whose server tells a client nothing of its stages
                    continue
                tracker = spark.sparkContext.statusTracker()
                stages = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
                if stages:
                    show(sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages))
                lacks_executor = stages and not any(stage.numActiveTasks for stage in stages)
                if not lacks_executor or not is_standalone(spark):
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
    """Turn the faults of calls to Spark into errors of one line. A bug in a task keeps its traceback."""
    try:
        yield
    except (InputError, EngineError):
        raise
    except Exception as error:
        if any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error)):
            raise KeyboardInterrupt from None
        is_pythons_or_ours = type(error).__module__.startswith(("builtins", "gridlife"))
        if is_pythons_or_ours and not isinstance(error, ConnectionError):
            raise
        plain = _in_one_line(str(error))
        if plain is None:
            raise
        raise plain from error


def _in_one_line(text: str) -> Exception | None:
    """Return the error that Spark's long message stands for, or None if it shows a bug in a task."""
    raised = re.findall(r"^ *(?:[\w.]+\.)?(\w*Error): (.*)", text, re.MULTILINE)
    if raised:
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
