"""Loads a run's later jobs while it waits for Spark's JVM, when Python has nothing else to do."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile

from gridlife_jobs.common.jobs import Job
from gridlife_jobs.engines.mlflow_client import load_mlflow

_AHEAD: ContextVar[Sequence[Job]] = ContextVar("ahead", default=())


@contextmanager
def loading_ahead(chosen: Sequence[Job]) -> Iterator[None]:
    token = _AHEAD.set(chosen)
    try:
        yield
    finally:
        _AHEAD.reset(token)


@contextmanager
def loading_meanwhile() -> Iterator[None]:
    """Around a wait. What has not begun to load by its end is left to its own job."""
    ahead = _AHEAD.get()
    has_ended = threading.Event()

    def load() -> None:
        for job in takewhile(lambda _: not has_ended.is_set(), ahead):
            with suppress(Exception):  # the job will meet the fault again, and report it
                job.load(job.run)
                if job.is_tracked:
                    load_mlflow()

    loader = threading.Thread(target=load, name="gridlife-loading")
    loader.start()
    try:
        yield
    finally:
        has_ended.set()
        loader.join()
