"""Allows one writer at a time, by the system's file lock on a disk and by a lease in an object store."""

import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from gridlife.core.paths import in_store
from gridlife.core.store_path import Revision, StorePath
from gridlife_jobs.common.errors import EngineError

#: A lease that has not been renewed for this long is free.
LEASE_S = 60


class HeldError(Exception):
    """Another process has the lock."""


@contextmanager
def locked(path: Path, wait_s: float) -> Iterator[Callable[[], None]]:
    """Hold a lock, and yield a function that raises if it has been lost. Raise HeldError after `wait_s`."""
    remote = in_store(path)
    if remote:
        with _Lease(remote).held(wait_s) as check:
            yield check
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise HeldError from None
    try:
        yield lambda: None
    finally:
        lock.release()


def _machine() -> str:
    """Name the set of processes that this one can see. Containers may share a host's name and not its processes."""
    link = Path("/proc/self/ns/pid")
    namespace = link.readlink() if link.exists() else ""
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {namespace}"


def _is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


class _Lease:
    """A lock in an object store, which its holder must keep renewing.

    Every write is conditional on the last one and differs from it, so two holders cannot both renew.
    """

    def __init__(self, path: StorePath) -> None:
        self._path = path
        self._machine = _machine()
        #: The renewing thread and a commit may both renew, and must take turns.
        self._renewing = threading.Lock()
        self._token = secrets.token_hex(8)
        self._revision: Revision | None = None

    def _put(self, released: bool = False) -> None:
        """Write the lease as ours. Raise FileExistsError if it has changed since it was last read or written."""
        holder = {"machine": self._machine, "pid": os.getpid(), "token": self._token, "released": released}
        content = json.dumps(holder | {"write": secrets.token_hex(8)}).encode()
        self._revision = self._path.write_if(content, self._revision)

    def _take(self) -> bool:
        """Take the lease if it is free, and return whether that succeeded."""
        try:
            content, self._revision = self._path.read_revision()
            if not self._is_free(json.loads(content)):
                return False
        except FileNotFoundError:
            self._revision = None
        try:
            self._put()
        except FileExistsError:
            return False
        return True

    def _is_free(self, holder: dict[str, Any]) -> bool:
        """Return whether the holder has released the lease, has died on this machine, or has let the lease lapse."""
        if holder.get("released"):
            return True
        if holder["machine"] == self._machine and not _is_alive(holder["pid"]):
            return True
        # The age is measured by the store's own clock, since those of two machines may differ.
        clock = self._path.parent / "clock"
        clock.write_bytes(b"The time of this object is the store's.")
        age_s = clock.stat().st_mtime - self._path.stat().st_mtime
        return age_s > LEASE_S

    def _renew(self, released: bool = False) -> None:
        """Renew or release the lease. Raise if another run has taken it."""
        try:
            with self._renewing:
                try:
                    self._put(released)
                except FileExistsError:
                    # An earlier renewal may have arrived, though the store was out of reach for its reply.
                    content, revision = self._path.read_revision()
                    if json.loads(content)["token"] != self._token:
                        raise
                    self._revision = revision
                    self._put(released)
        except (FileExistsError, FileNotFoundError):
            raise EngineError(
                f"{self._path}: this run's lease on the lock ran out, and another run took it. Run the job again."
            ) from None

    @contextmanager
    def held(self, wait_s: float) -> Iterator[Callable[[], None]]:
        """Take the lease, and renew it in a thread until the block ends."""
        deadline = time.monotonic() + wait_s
        ended = threading.Event()
        while not self._take():
            if time.monotonic() >= deadline:
                raise HeldError
            time.sleep(0.3)

        def keep_renewing() -> None:
            while not ended.wait(LEASE_S / 6):
                with suppress(OSError, EngineError):  # the check before the next commit reports it
                    self._renew()

        renewer = threading.Thread(target=keep_renewing, daemon=True)
        renewer.start()
        try:
            yield self._renew
        finally:
            ended.set()
            renewer.join()
            # The lease is not deleted, since a delete is unconditional and could remove a successor's lease.
            with suppress(OSError, EngineError):
                self._renew(released=True)
