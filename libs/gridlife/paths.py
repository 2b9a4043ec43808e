"""Files on disk or in an S3 store, and where gridlife keeps what it can make again."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from gridlife.errors import InputError
from gridlife.s3 import SCHEME, S3Path

if TYPE_CHECKING:
    import pyarrow.parquet as pq


def cache_dir() -> Path:
    """The folder for compiled code and Delta's jars."""
    if chosen := os.environ.get("GRIDLIFE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridlife"


def located(name: str | Path) -> Path:
    """What a user typed, as a path. An `S3Path` passes for one, since it has the methods that gridlife calls."""
    scheme, is_uri, rest = str(name).partition("://")
    if not is_uri:
        return Path(name).expanduser()
    bucket, _, key = rest.partition("/")
    if "@" in rest and ":" in bucket:
        raise InputError(f"{scheme}://...: keys do not belong in a path. Set them in the environment.")
    if f"{scheme}://" != SCHEME or not bucket:
        raise InputError(f"{name}: expected a local path or {SCHEME}BUCKET/PATH.")
    return cast(Path, S3Path(bucket, key.strip("/")))


def in_store(path: object) -> S3Path | None:
    return path if isinstance(path, S3Path) else None


def files_under(folder: Path) -> list[Path]:
    """At any depth, in order; none if there is no such folder."""
    if remote := in_store(folder):
        return cast(list[Path], sorted(remote.objects()))
    return sorted(path for path in folder.rglob("*") if path.is_file())


def remove_folder(folder: Path) -> None:
    if in_store(folder):
        for path in files_under(folder):
            path.unlink(missing_ok=True)
    else:
        shutil.rmtree(folder, ignore_errors=True)


def file_state(path: Path) -> str:
    """Changes whenever the file does."""
    if remote := in_store(path):
        return ":".join(map(str, remote.stat()))
    stat = path.stat()
    return f"{stat.st_size}:{stat.st_mtime_ns}:{stat.st_ctime_ns}"


@contextmanager
def opened_parquet(path: Path, **options: Any) -> Iterator["pq.ParquetFile"]:
    import pyarrow.parquet as pq

    with path.open("rb") if in_store(path) else nullcontext(path) as source, pq.ParquetFile(source, **options) as file:
        yield file


@contextmanager
def arrow_target(path: Path) -> Iterator[Any]:
    """What Arrow's writers take, for a new file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with remote.uploading() if (remote := in_store(path)) else nullcontext(path) as target:
        yield target
