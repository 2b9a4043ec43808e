"""One writer at a time: the system's file lock on a disk, and a lease in an object store."""

import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from gridlife.paths import in_store
from gridlife.s3 import S3Path, store
from gridlife_jobs.runtime.errors import EngineError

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


class _Lease:
    """Every write is conditional on the last one, so two holders cannot both renew."""

    def __init__(self, path: S3Path) -> None:
        self._path, self._etag, self._turn = path, "", threading.Lock()
        self._holder = {"machine": _machine(), "pid": os.getpid(), "token": secrets.token_hex(8)}

    def _put(self, **condition: str) -> None:
        with store(self._path) as client:
            body = json.dumps(self._holder).encode()
            self._etag = client.put_object(**self._path.address, Body=body, **condition)["ETag"]

    def _take(self) -> bool:
        with suppress(FileExistsError):
            self._put(IfNoneMatch="*")
            return True
        with suppress(FileExistsError, FileNotFoundError):
            with store(self._path) as client:
                found = client.get_object(**self._path.address)
                holder = json.load(found["Body"])
            # By the store's own clock, since those of two machines may differ.
            now = parsedate_to_datetime(found["ResponseMetadata"]["HTTPHeaders"]["date"][:29])
            is_dead = holder["machine"] == self._holder["machine"] and not psutil.pid_exists(holder["pid"])
            if is_dead or (now - found["LastModified"]).total_seconds() > LEASE_S:
                self._put(IfMatch=found["ETag"])
                return True
        return False

    def _renew(self) -> None:
        try:
            with self._turn:
                self._put(IfMatch=self._etag)
        except (FileExistsError, FileNotFoundError):
            raise EngineError(f"{self._path}: the lease ran out, and another run took it. Run the job again.") from None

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
            with suppress(OSError, EngineError):
                self._renew()
                self._path.unlink(missing_ok=True)
