"""One writer at a time: the system's file lock on a disk, and a lease in an object store."""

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
    """Yields a check, which raises if the lock has been lost."""
    if remote := in_store(path):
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
    """Containers may share a host's name and not its processes."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {namespace.readlink() if namespace.exists() else ''}"


def _is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


class _Lease:
    """Every write is conditional on the last one and differs from it, so two holders cannot both renew."""

    def __init__(self, path: StorePath) -> None:
        self._path, self._turn, self._machine = path, threading.Lock(), _machine()
        self._token = secrets.token_hex(8)
        self._revision: Revision | None = None

    def _put(self, released: bool = False) -> None:
        holder = {"machine": self._machine, "pid": os.getpid(), "token": self._token, "released": released}
        content = json.dumps(holder | {"write": secrets.token_hex(8)}).encode()
        self._revision = self._path.write_if(content, self._revision)

    def _take(self) -> bool:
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
        if holder.get("released") or (holder["machine"] == self._machine and not _is_alive(holder["pid"])):
            return True
        # By the store's own clock, since those of two machines may differ.
        clock = self._path.parent / "clock"
        clock.write_bytes(b"The time of this object is the store's.")
        return clock.stat().st_mtime - self._path.stat().st_mtime > LEASE_S

    def _renew(self, released: bool = False) -> None:
        try:
            with self._turn:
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
        deadline, ended = time.monotonic() + wait_s, threading.Event()
        while not self._take():
            if time.monotonic() >= deadline:
                raise HeldError
            time.sleep(0.3)

        def keep() -> None:
            while not ended.wait(LEASE_S / 6):
                with suppress(OSError, EngineError):  # the check before the next commit reports it
                    self._renew()

        keeper = threading.Thread(target=keep, daemon=True)
        keeper.start()
        try:
            yield self._renew
        finally:
            ended.set()
            keeper.join()
            # Not deleted, since a delete is unconditional and could remove a successor's lease.
            with suppress(OSError, EngineError):
                self._renew(released=True)
