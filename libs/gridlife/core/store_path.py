"""A `StorePath` names an object in a store, and has the part of `pathlib.Path` that gridlife uses."""

import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple, TypeVar

from gridlife.core.stores import request

T = TypeVar("T")

_READ_AHEAD_BYTES = 256 << 10


class Status(NamedTuple):
    st_size: int
    st_mtime: float
    etag: str


class Revision(NamedTuple):
    """This is one state of an object. S3 and Azure know it by the tag, and Google by the version."""

    e_tag: str | None
    version: str | None


def _status(meta: Any) -> Status:
    return Status(meta["size"], meta["last_modified"].timestamp(), meta["e_tag"])


@dataclass(frozen=True, order=True)
class StorePath:
    #: The bucket or the container, as a URI.
    root: str
    key: str = ""

    def __str__(self) -> str:
        return f"{self.root}/{self.key}".rstrip("/")

    def __truediv__(self, name: str) -> "StorePath":
        return StorePath(self.root, f"{self._prefix}{name}")

    def _request(self, call: Callable[[Any], T]) -> T:
        return request(self.root, str(self), call)

    @property
    def _prefix(self) -> str:
        return f"{self.key}/" if self.key else ""

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2] or self.root.partition("://")[2]

    @property
    def parent(self) -> "StorePath":
        return StorePath(self.root, self.key.rpartition("/")[0])

    def resolve(self) -> "StorePath":
        return self

    absolute = expanduser = resolve
    as_posix = __str__

    def relative_to(self, folder: "StorePath") -> PurePosixPath:
        return PurePosixPath(self.key).relative_to(folder.key)

    def stat(self) -> Status:
        return _status(self._request(lambda store: store.head(self.key)))

    def is_file(self) -> bool:
        try:
            # Azure's hierarchical accounts show a folder as an empty object.
            return bool(self.key) and (self.stat().st_size > 0 or not self.is_dir())
        except FileNotFoundError:
            return False

    def is_dir(self) -> bool:
        return bool(self._request(lambda store: next(iter(store.list(self.key, chunk_size=1)), None)))

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator["StorePath"]:
        listing = self._request(lambda store: store.list_with_delimiter(self.key))
        keys = {*listing["common_prefixes"], *(meta["path"] for meta in listing["objects"])} - {self.key}
        return (StorePath(self.root, key) for key in sorted(keys))

    def objects(self) -> dict["StorePath", Status]:
        """Return the objects at any depth, without the empty ones that some tools write to stand for folders."""
        listing = {meta["path"]: _status(meta) for meta in self._request(lambda store: store.list(self.key).collect())}
        folders = {self.key} | {str(folder) for key in listing for folder in PurePosixPath(key).parents}
        return {
            StorePath(self.root, key): status for key, status in listing.items() if status.st_size or key not in folders
        }

    def mkdir(self, parents: bool, exist_ok: bool) -> None:
        """Do nothing, since a store has no folders."""

    def unlink(self, missing_ok: bool) -> None:
        with suppress(FileNotFoundError):
            self._request(lambda store: store.delete(self.key))

    def read_revision(self) -> tuple[bytes, Revision]:
        def read(store: Any) -> tuple[bytes, Revision]:
            reply = store.get(self.key)
            revision = Revision(reply.meta["e_tag"], reply.meta["version"])
            return bytes(reply.bytes()), revision

        return self._request(read)

    def read_bytes(self) -> bytes:
        return self.read_revision()[0]

    def read_range(self, start: int, stop: int, etag: str) -> bytes:
        options = {"range": (start, stop), "if_match": etag}
        return bytes(self._request(lambda store: store.get(self.key, options=options).bytes()))

    def write_bytes(self, content: bytes) -> None:
        self._request(lambda store: store.put(self.key, content))

    def write_if(self, content: bytes, expected: Revision | None) -> Revision:
        """Write only over that revision, or with None only if there is no such object. Else raise FileExistsError.

        `content` must be unique, since that is how a write is known to have arrived when its reply was lost.
        """
        mode = "create" if expected is None else {name: value for name, value in expected._asdict().items() if value}
        try:
            reply = self._request(lambda store: store.put(self.key, content, mode=mode))
        except FileExistsError:
            with suppress(FileNotFoundError):
                stored, revision = self.read_revision()
                if stored == content:
                    return revision
            raise
        return Revision(reply["e_tag"], reply["version"])

    def open(self, mode: str) -> IO[bytes]:
        assert mode == "rb", "`uploading` writes"
        return io.BufferedReader(_Ranges(self), _READ_AHEAD_BYTES)

    @contextmanager
    def uploading(self) -> Iterator[IO[bytes]]:
        """Yield a file to write. The object appears whole, once the block has ended without a fault."""

        def upload(store: Any) -> None:
            draft.seek(0)
            store.put(self.key, draft)

        with tempfile.TemporaryFile() as draft:
            yield draft
            self._request(upload)


class _Ranges(io.RawIOBase):
    """This stream fetches only what is read, so that executors can share out one large object."""

    def __init__(self, path: StorePath) -> None:
        self._path = path
        self._status = path.stat()
        self._position = 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = (0, self._position, self._status.st_size)
        self._position = origins[whence] + offset
        return self._position

    def _fetch(self, size: int) -> bytes:
        stop = min(self._position + size, self._status.st_size)
        if stop <= self._position:
            return b""
        content = self._path.read_range(self._position, stop, self._status.etag)
        self._position += len(content)
        return content

    def readall(self) -> bytes:
        return self._fetch(self._status.st_size)

    def readinto(self, buffer: Any) -> int:
        content = self._fetch(len(buffer))
        buffer[: len(content)] = content
        return len(content)
