"""Objects of an S3 store, with the part of `pathlib.Path` that gridlife uses.

The endpoint and the keys come from boto3's usual places, so a path holds no secret and can go to any worker.
"""

import errno
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

SCHEME = "s3://"
_READ_AHEAD_BYTES = 256 << 10


class StoreError(OSError):
    """The store, and not one object, is at fault."""


@cache
def _client_of(process: int, *environment: str | None) -> Any:
    import boto3
    from botocore.config import Config

    limits = Config(connect_timeout=5, read_timeout=30, retries={"mode": "standard", "total_max_attempts": 3})
    return boto3.session.Session().client("s3", config=limits)


@contextmanager
def store(path: "S3Path") -> Iterator[Any]:
    """Yields boto3's client, and turns its faults into those of files."""
    from boto3.exceptions import Boto3Error
    from botocore import exceptions

    # A forked worker must not share its parent's connections.
    client = _client_of(os.getpid(), *map(os.environ.get, ("AWS_ENDPOINT_URL", "AWS_ACCESS_KEY_ID")))
    try:
        yield client
    except exceptions.ClientError as error:
        code = error.response["Error"].get("Code")
        if code in ("404", "NoSuchKey"):
            raise FileNotFoundError(errno.ENOENT, "no such object", str(path)) from None
        if code in ("PreconditionFailed", "ConditionalRequestConflict"):
            raise FileExistsError(errno.EEXIST, "changed by another writer", str(path)) from None
        if code == "NoSuchBucket":
            raise FileNotFoundError(errno.ENOENT, f"there is no bucket {path.bucket!r}", str(path)) from None
        raise StoreError(f"{path}: the store refused ({code}). Check the keys and their rights.") from None
    except exceptions.NoCredentialsError:
        raise StoreError(f"{path}: no keys. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.") from None
    except (exceptions.ConnectionError, exceptions.HTTPClientError):
        raise StoreError(f"{path}: no store answers at {client.meta.endpoint_url}. Check AWS_ENDPOINT_URL.") from None
    except (exceptions.BotoCoreError, Boto3Error) as error:
        raise StoreError(f"{path}: {str(error).splitlines()[0]}") from None


class Status(NamedTuple):
    st_size: int
    st_mtime: float
    etag: str


@dataclass(frozen=True, order=True)
class S3Path:
    bucket: str
    key: str = ""

    def __str__(self) -> str:
        return f"{SCHEME}{self.bucket}/{self.key}".rstrip("/")

    def __truediv__(self, name: str) -> "S3Path":
        return S3Path(self.bucket, f"{self._prefix}{name}")

    @property
    def _prefix(self) -> str:
        return f"{self.key}/" if self.key else ""

    @property
    def address(self) -> dict[str, str]:
        return {"Bucket": self.bucket, "Key": self.key}

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2] or self.bucket

    @property
    def parent(self) -> "S3Path":
        return S3Path(self.bucket, self.key.rpartition("/")[0])

    def resolve(self) -> "S3Path":
        return self

    absolute = expanduser = resolve
    as_posix = __str__

    def relative_to(self, folder: "S3Path") -> PurePosixPath:
        return PurePosixPath(self.key.removeprefix(folder._prefix))

    def stat(self) -> Status:
        with store(self) as client:
            head = client.head_object(**self.address)
        return Status(head["ContentLength"], head["LastModified"].timestamp(), head["ETag"])

    def is_file(self) -> bool:
        try:
            return bool(self.key and self.stat())
        except FileNotFoundError:
            return False

    def is_dir(self) -> bool:
        with store(self) as client:
            return bool(client.list_objects_v2(Bucket=self.bucket, Prefix=self._prefix, MaxKeys=1)["KeyCount"])

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def _listed(self, **options: str) -> Iterator["S3Path"]:
        with store(self) as client:
            pages = client.get_paginator("list_objects_v2").paginate(Bucket=self.bucket, Prefix=self._prefix, **options)
            for page in pages:
                yield from (S3Path(self.bucket, each["Prefix"][:-1]) for each in page.get("CommonPrefixes", ()))
                yield from (S3Path(self.bucket, o["Key"]) for o in page.get("Contents", ()) if o["Key"][-1] != "/")

    def iterdir(self) -> Iterator["S3Path"]:
        return self._listed(Delimiter="/")

    def objects(self) -> Iterator["S3Path"]:
        """At any depth."""
        return self._listed()

    def mkdir(self, parents: bool, exist_ok: bool) -> None:
        """A store has no folders."""

    def unlink(self, missing_ok: bool) -> None:
        with store(self) as client:
            client.delete_object(**self.address)

    def read_bytes(self) -> bytes:
        with store(self) as client:
            return bytes(client.get_object(**self.address)["Body"].read())

    def write_bytes(self, content: bytes) -> None:
        with store(self) as client:
            client.put_object(**self.address, Body=content)

    def open(self, mode: str) -> IO[bytes]:
        assert mode == "rb", "`uploading` writes"
        return io.BufferedReader(_Ranges(self), _READ_AHEAD_BYTES)

    @contextmanager
    def uploading(self) -> Iterator[IO[bytes]]:
        """The object appears whole, once the block has ended without a fault."""
        with tempfile.TemporaryFile() as draft:
            yield draft
            draft.seek(0)
            with store(self) as client:
                client.upload_fileobj(draft, self.bucket, self.key)


class _Ranges(io.RawIOBase):
    """Fetches only what is read, so that executors can share out one large object."""

    def __init__(self, path: S3Path) -> None:
        self._path, self._status, self._position = path, path.stat(), 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._status.st_size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (stop := min(self._position + len(buffer), self._status.st_size)) <= self._position:
            return 0
        span = f"bytes={self._position}-{stop - 1}"
        with store(self._path) as client:
            content = client.get_object(**self._path.address, Range=span, IfMatch=self._status.etag)["Body"].read()
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
