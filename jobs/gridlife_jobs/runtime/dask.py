"""Dask: a local cluster on loopback, or a scheduler that the settings name."""

import logging
import os
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from typing import Any, TypeVar

import dask
from distributed import Client, LocalCluster, as_completed

from gridlife_jobs.console import progress
from gridlife_jobs.runtime.errors import EngineError
from gridlife_jobs.study import DaskSettings

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_TIMEOUT_S = 15
_LOCAL_CONFIG = {
    # Its sampler would take the interpreter's lock a hundred times a second, for a dashboard that is not shown.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask has the allocator return memory at once, which makes each converter's arrays fault in afresh.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}


def local_workers(settings: DaskSettings) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.workers or cores or 1


@contextmanager
def cluster(settings: DaskSettings, most_workers: int) -> Iterator[Client]:
    with ExitStack() as stack:
        with progress("Starting Dask"):
            if settings.scheduler:
                try:
                    client = stack.enter_context(
                        Client(settings.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
                    )
                    client.wait_for_workers(1, timeout=4 * _CONNECT_TIMEOUT_S)
                except (OSError, ValueError) as error:
                    raise EngineError(
                        f"dask.scheduler: no scheduler with a worker answers at {settings.scheduler}."
                    ) from error
            else:
                stack.enter_context(dask.config.set(_LOCAL_CONFIG))
                local = LocalCluster(
                    n_workers=min(local_workers(settings), most_workers),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="gridlife-dask-")),
                    silence_logs=logging.CRITICAL,
                )
                client = stack.enter_context(Client(stack.enter_context(local), set_as_default=False))
        yield client


class Mapper:
    """Maps over tasks that share one large argument, which travels once. The cluster starts on first use."""

    def __init__(self, settings: DaskSettings) -> None:
        self._settings, self._stack = settings, ExitStack()
        self._shared: tuple[object, Any] = (None, None)

    def __enter__(self) -> "Mapper":
        return self

    def __exit__(self, *fault: Any) -> None:
        self._shared = (None, None)
        self._stack.__exit__(*fault)

    @cached_property
    def client(self) -> Client:
        return self._stack.enter_context(cluster(self._settings, local_workers(self._settings)))

    def start(self) -> None:
        """Now, and not under another display of progress."""
        _ = self.client

    def __call__(self, function: Callable[[Any, Any], R], shared: Any, tasks: Sequence[Any], /) -> Iterator[R]:
        if not tasks:
            return
        # A task and not a scatter, so that it can be made again if its worker dies.
        if self._shared[0] is not shared:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._shared = (shared, self.client.submit(pickle.loads, pickle.dumps(shared), pure=False))
        # Wrapped, or Dask would search every tuple in a task for more tasks.
        futures = [
            self.client.submit(partial(_with_task, function, task), self._shared[1], pure=False, priority=-k)
            for k, task in enumerate(tasks)
        ]
        while futures:
            yield pickle.loads(futures.pop(0).result())


def _with_task(function: Callable[[Any, Any], R], task: Any, shared: Any) -> bytes:
    """Pickled here, since Dask's own messages would turn named tuples into plain ones."""
    return pickle.dumps(function(shared, task))


def run_tasks(
    client: Client, what: str, function: Callable[[T], R], tasks: Sequence[T], sizes: Sequence[int]
) -> list[R]:
    """`function` of each task, computed on the workers, in order. Progress is counted in `sizes`."""
    futures = client.map(function, tasks, pure=False)
    size_of = dict(zip(futures, sizes, strict=True))
    with progress(what, sum(sizes)) as show:
        done = 0
        for future in as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()
            done += size_of[future]
            show(done)
    return list(client.gather(futures))
