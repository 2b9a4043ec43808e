"""Runs jobs side by side in threads, each as soon as those whose results it may read have ended."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import cache

from gridlife_jobs.common.console import speaking_for
from gridlife_jobs.common.jobs import Job, jobs, jobs_before


@cache
def upstream_of(name: str) -> frozenset[str]:
    """Near and far, since a study may leave out the jobs in between."""
    return frozenset(job for before in jobs_before(jobs()[name]) for job in (before, *upstream_of(before)))


def run_side_by_side(chosen: Sequence[Job], do: Callable[[Job], None], at_once: int) -> None:
    """After a fault no job starts, and those under way finish. Ctrl-C stops them all, and each is undone."""
    board = _Board(chosen, do)
    lanes = list[threading.Thread]()

    def help_out() -> None:
        with suppress(KeyboardInterrupt):
            board.work()

    try:
        for _ in range(min(at_once, len(chosen)) - 1):
            lane = threading.Thread(target=copy_context().run, args=(help_out,), name="gridlife-job")
            lane.start()
            lanes.append(lane)
        board.work()
    finally:
        board.stop()
        for lane in lanes:
            lane.join()
    if board.faults:
        raise board.faults[0]


class _Board:
    """The calling thread has the first pick, so Spark's jobs, which come first, find the session active there."""

    def __init__(self, chosen: Sequence[Job], do: Callable[[Job], None]) -> None:
        self.faults: list[BaseException] = []
        self._waiting = list(chosen)
        self._do = do
        self._caller = threading.get_ident()
        #: By job, the thread that has it.
        self._under_way: dict[str, int] = {}
        # Taken directly, since an interrupt inside a Condition's own `with` would leave it locked.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)

    def work(self) -> None:
        while job := self._next():
            try:
                with speaking_for(job.name, self._under_way):
                    self._do(job)
            except BaseException as fault:
                with self._lock:
                    self.faults.append(fault)
                    self._waiting.clear()
                if not isinstance(fault, Exception):
                    raise
            finally:
                with self._lock:
                    self._under_way.pop(job.name, None)
                    self._changed.notify_all()

    def _next(self) -> Job | None:
        """None once all jobs have ended."""
        with self._lock:
            while self._waiting or self._under_way:
                unfinished = {*self._under_way, *(job.name for job in self._waiting)}
                ready = [job for job in self._waiting if unfinished.isdisjoint(upstream_of(job.name))]
                if ready and self._caller in (threading.get_ident(), *self._under_way.values()):
                    self._waiting.remove(ready[0])
                    self._under_way[ready[0].name] = threading.get_ident()
                    self._changed.notify_all()
                    return ready[0]
                self._changed.wait()
            return None

    def stop(self) -> None:
        """Python raises Ctrl-C only in its main thread, so it is passed on to the jobs in others."""
        with self._lock:
            for thread in set(self._under_way.values()) - {self._caller}:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))
            self._waiting.clear()
            self._under_way.clear()
            self._changed.notify_all()
