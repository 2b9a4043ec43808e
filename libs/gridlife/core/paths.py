"""Handle files on disk or in an object store, and find where gridlife keeps what it can make again."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from gridlife.core.errors import InputError
from gridlife.core.store_path import StorePath
from gridlife.core.stores import SCHEMES

if TYPE_CHECKING:
    import pyarrow.parquet as pq


def cache_dir() -> Path:
    """Return the folder for compiled code, Delta's jars and Spark's classes."""
    chosen = os.environ.get("GRIDLIFE_CACHE")
    if chosen:
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridlife"


def located(name: str | Path) -> Path:
    """Turn what a user typed into a path.

    A `StorePath` passes for one, since it has the methods that gridlife calls.
    """
    scheme, is_uri, rest = str(name).partition("://")
    if not is_uri:
        return Path(name).expanduser()
    bucket, _, key = rest.partition("/")
    if "@" in rest and ":" in bucket:
        raise InputError(f"{scheme}://...: keys do not belong in a path. Set them in the environment.")
    if scheme not in SCHEMES or not bucket:
        raise InputError(
            f"{name}: expected a local path or s3://BUCKET/PATH, gs://BUCKET/PATH or "
            "abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH."
        )
    return cast(Path, StorePath(f"{scheme}://{bucket}", key.strip("/")))


def from_folder(folder: Path, location: str) -> str:
    """Resolve a path in a study from the study's folder. A URI stays as it is."""
    return location if "://" in location else str(folder / Path(location).expanduser())


def in_store(path: object) -> StorePath | None:
    return path if isinstance(path, StorePath) else None


def files_under(folder: Path) -> list[Path]:
    """Return the files at any depth, in order; or none if there is no such folder."""
    remote = in_store(folder)
    if remote:
        return cast(list[Path], sorted(remote.objects()))
    return sorted(path for path in folder.rglob("*") if path.is_file())


def file_statuses(folder: Path) -> dict[Path, os.stat_result]:
    """Return the size and the time of each file at any depth, which one listing of a store gives."""
    remote = in_store(folder)
    if remote:
        return cast(dict[Path, os.stat_result], remote.objects())
    statuses = {}
    for path in files_under(folder):
        with suppress(FileNotFoundError):  # another process's draft
            statuses[path] = path.stat()
    return statuses


def is_inside(path: Path, folder: Path) -> bool:
    """Return whether a path is the folder or lies in it. Both must be resolved."""
    return f"{path.as_posix()}/".startswith(f"{folder.as_posix()}/")


def remove_folder(folder: Path) -> None:
    if in_store(folder):
        for path in files_under(folder):
            path.unlink(missing_ok=True)
    else:
        shutil.rmtree(folder, ignore_errors=True)


def remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        if not in_store(folder):
            with suppress(OSError):
                folder.rmdir()


def file_state(path: Path) -> str:
    """Return a text that changes whenever the file does."""
    remote = in_store(path)
    if remote:
        return ":".join(map(str, remote.stat()))
    stat = path.stat()
    return f"{stat.st_size}:{stat.st_mtime_ns}:{stat.st_ctime_ns}"


@contextmanager
def opened_parquet(path: Path, **options: Any) -> Iterator["pq.ParquetFile"]:
    import pyarrow.parquet as pq

    opening = path.open("rb") if in_store(path) else nullcontext(path)
    with opening as source, pq.ParquetFile(source, **options) as file:
        yield file


def flush_to_disk(path: Path) -> None:
    """Flush a file, so that a power cut cannot leave a commit that names an empty one."""
    with path.open("rb+") as file:
        getattr(os, "fdatasync", os.fsync)(file.fileno())


@contextmanager
def arrow_target(path: Path) -> Iterator[Any]:
    """Yield what Arrow's writers take, for a new file."""
    remote = in_store(path)
    if remote:
        with remote.uploading() as upload:
            yield upload
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    yield path
    flush_to_disk(path)
