"""Dask: threads of this process for a small job, a local cluster on loopback, or a scheduler that is named."""

import logging
import math
import pickle
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from importlib.util import find_spec
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import dask
import dask.system
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from gridlife.core.compiled import is_cache_cold
from gridlife.core.errors import InputError
from gridlife_jobs.common import garbage
from gridlife_jobs.common.console import progress, say
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.version import code_version, different_code
from gridlife_jobs.engines import keeping
from gridlife_jobs.engines.interrupts import hidden_from_children
from gridlife_jobs.study import DaskSettings

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_TIMEOUT_S = 10
#: A cluster that scales from zero may first have to start a machine.
_NO_WORKER_S = 270
#: A task that meets a fault of a disk or a store runs again this often, perhaps on another worker.
_RETRIES = 3
_RETRY_PAUSE_S = 0.5
#: Up to so many converters, sites or buses, worker processes would take longer to start than they save.
_SMALL_JOB = 100
_LOCAL_CONFIG = {
    # Its sampler would take the interpreter's lock a hundred times a second, for a dashboard that is not shown.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask has the allocator return memory at once, which makes each converter's arrays fault in afresh.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}


def local_workers(settings: DaskSettings) -> int:
    """Return how many workers a local cluster gets. Dask's count of cores honours affinity and quotas."""
    return settings.workers or int(dask.system.CPU_COUNT)


@contextmanager
def cluster(settings: DaskSettings, most_workers: int, in_threads: bool = False) -> Iterator[Client]:
    """Yield a client of the scheduler that the settings name, or else of a new local cluster."""
    with ExitStack() as stack:
        with progress("Starting Dask"):
            if settings.scheduler:
                client = _connect(settings.scheduler, stack)
            else:
                client = _start_local(min(local_workers(settings), most_workers), in_threads, stack)
        yield client


def _start_local(count: int, in_threads: bool, stack: ExitStack) -> Client:
    """Start `count` threads or worker processes on loopback. They stop when `stack` closes."""
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="gridlife-dask-"))
    workers: dict[str, Any]
    if in_threads:
        # With a memory limit, Dask would pause the threads for the memory that the job itself holds.
        workers = {"n_workers": 1, "threads_per_worker": count, "memory_limit": 0, "protocol": "tcp://"}
    else:
        workers = {"n_workers": count, "threads_per_worker": 1, "preload": [garbage.__name__]}
    with hidden_from_children():
        local = LocalCluster(
            processes=not in_threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
            **workers,
        )
        stack.enter_context(local)
        client: Client = stack.enter_context(Client(local, set_as_default=False))
    return client


def _connect(address: str, stack: ExitStack) -> Client:
    """Connect to a scheduler, wait for its first worker, and check that the workers run this gridlife."""
    try:
        client: Client = stack.enter_context(Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        raise EngineError(f"dask.scheduler: no scheduler answers at {address}.") from error
    # An adaptive cluster starts a worker only for a task that is waiting.
    first_task = client.submit(int, pure=False)
    try:
        first_task.result(timeout=_NO_WORKER_S)
    except TimeoutError as error:
        raise EngineError(f"dask.scheduler: {address} has had no worker for {_NO_WORKER_S} s.") from error
    # A lambda travels whole, and so runs where gridlife is missing.
    if not all(client.run(lambda: find_spec("gridlife_jobs") is not None).values()):
        raise EngineError(f"dask.scheduler: the workers of {address} lack gridlife. Install it there.")
    other_versions = set(client.run(code_version).values()) - {code_version()}
    if other_versions:
        raise different_code("Dask's workers", other_versions.pop(), code_version())
    return client


class _Shared(NamedTuple):
    """An argument that tasks share, and the future that holds it on the cluster."""

    value: object = None
    future: Any = None


class Mapper:
    """Runs tasks on a cluster that starts on first use. A dead worker or a passing fault is made up for."""

    def __init__(self, settings: DaskSettings, most_workers: int | None = None, size: float = math.inf) -> None:
        #: The job's count of converters, sites or buses. It may be set until the first task.
        self.size = size
        self._settings = settings
        self._stack = ExitStack()
        # A cluster that is kept must also serve later jobs, which may need more workers.
        self._most_workers = local_workers(settings) if keeping.are_kept() or not most_workers else most_workers
        self._shared = _Shared()

    def __enter__(self) -> "Mapper":
        return self

    def __exit__(self, *fault: Any) -> None:
        self._shared = _Shared()
        self._stack.__exit__(*fault)

    @cached_property
    def client(self) -> Client:
        """Return the cluster's client, starting the cluster if need be."""
        settings = self._settings
        # Workers that the user asks for are processes, and so are any that an earlier job has started.
        in_threads = self.size <= _SMALL_JOB and settings == DaskSettings() and not keeping.is_open((settings, False))
        return keeping.opened(
            (settings, in_threads), partial(cluster, settings, self._most_workers, in_threads), self._stack
        )

    def start(self) -> None:
        """Start the cluster now, so that it does not start under another display of progress."""
        _ = self.client

    def __call__(self, function: Callable[[Any, Any], R], shared: Any, tasks: Sequence[Any], /) -> Iterator[R]:
        """Yield `function(shared, task)` for each task, in order. The large argument `shared` travels only once."""
        if not tasks:
            return
        with self._as_engine_error():
            # It is sent as a task and not by a scatter, so that it can be made again if its worker dies.
            if self._shared.value is not shared:
                self._shared = _Shared(shared, self._submit(pickle.loads, pickle.dumps(shared)))
            version = code_version() if self._settings.scheduler else None
            futures: deque[Future[bytes]] = deque()
            for k, task in enumerate(tasks):
                # The task is wrapped, or Dask would search every tuple in it for more tasks.
                call = partial(_run_task, function, task, version)
                futures.append(self._submit(call, self._shared.future, retries=_RETRIES, priority=-k))
            while futures:
                result = pickle.loads(self._result(futures.popleft()))
                if isinstance(result, _Refusal):
                    raise result.error
                yield result

    def _submit(self, function: Callable[..., R], argument: Any, **options: Any) -> Future[R]:
        """Submit one task. Dask's warning of a large one is hidden, since a user can do nothing about it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(function, argument, pure=False, **options)

    def each(self, what: str, function: Callable[[T], R], tasks: Sequence[T], sizes: Sequence[int]) -> list[R]:
        """Return `function` of each task, in order, and show progress in the units of `sizes`."""
        if not tasks:
            return []
        self.start()
        results = []
        with progress(what, sum(sizes)) as show:
            for result, done in zip(self(_called, function, tasks), accumulate(sizes), strict=True):
                results.append(result)
                show(done)
        return results

    def _result(self, future: Future[bytes]) -> bytes:
        """Wait for a result, but not for ever, as Dask itself would if no worker were left."""
        had_worker_at = time.monotonic()
        while True:
            try:
                return bytes(future.result(timeout=5))
            except TimeoutError:
                if future.status == "error":
                    raise
            if self.client.nthreads():
                had_worker_at = time.monotonic()
            elif time.monotonic() - had_worker_at > _NO_WORKER_S:
                raise EngineError(f"Dask has had no worker for {_NO_WORKER_S} s. Start one, and run the job again.")

    @contextmanager
    def _as_engine_error(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise EngineError("One task killed several Dask workers, most likely because memory ran out.") from error
        except (CancelledError, CommClosedError, ClosedClientError) as error:
            raise EngineError("Dask's scheduler was lost. Run the job again.") from error


class _Refusal(NamedTuple):
    """An error that comes back as a result, since a retry would not help: bad input, or other code."""

    error: InputError | EngineError


def _run_task(function: Callable[[Any, Any], R], task: Any, drivers_version: str | None, shared: Any) -> bytes:
    """Run one task on a worker. Its result is pickled here, since Dask would turn named tuples into plain ones."""
    # A worker may have joined since the cluster was checked.
    if drivers_version and drivers_version != code_version():
        return pickle.dumps(_Refusal(different_code("Dask's workers", code_version(), drivers_version)))
    try:
        return pickle.dumps(function(shared, task))
    except InputError as error:
        return pickle.dumps(_Refusal(error))
    except OSError:
        time.sleep(_RETRY_PAUSE_S)
        raise


def _called(function: Callable[[T], R], task: T) -> R:
    return function(task)


def say_if_compiling(module: str) -> None:
    """Tell the user if a module's kernels have yet to be compiled."""
    if is_cache_cold(module):
        say("The first run compiles the models, which takes about half a minute.")
