"""Reads a user's Delta table as a source, through delta-rs, which applies deletion vectors and renamed columns."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
from deltalake import DeltaTable
from deltalake.exceptions import DeltaError

from gridlife.core.errors import InputError
from gridlife.core.paths import in_store
from gridlife_jobs.common.errors import one_line
from gridlife_jobs.lake.delta import with_table

T = TypeVar("T")


def identify_snapshot(folder: Path) -> tuple[str, int]:
    """Return a table's id and latest version. The id differs if the table was dropped and made again."""
    with _as_input_error(folder):
        return with_table(folder, None, lambda table: (str(table.metadata().id), table.version()))


def scan_snapshot(folder: Path, version: int, use: Callable[[Iterable[pa.RecordBatch]], T]) -> T:
    """Return `use` of a version's rows. If a store's reply breaks off, `use` is called again afresh."""

    def scan(table: DeltaTable) -> T:
        return use(_batches(table))

    with _as_input_error(folder):
        return with_table(folder, version, scan)


def _batches(table: DeltaTable) -> Iterator[pa.RecordBatch]:
    try:
        yield from pa.RecordBatchReader.from_stream(table.scan())
    except (pa.ArrowException, OSError) as error:  # delta-rs's own fault, which has come through Arrow's stream
        raise DeltaError(str(error)) from None


@contextmanager
def _as_input_error(folder: Path) -> Iterator[None]:
    """Turn an error of delta-rs into one for the user, unless it is a fault of the store."""
    try:
        yield
    except DeltaError as error:
        if in_store(folder) and "HTTP error" in str(error):
            raise
        raise InputError(
            f"{folder}: this Delta table cannot be read: {one_line(error)[:300].rstrip('.')}. "
            "If Spark reads it, give its name there with --table."
        ) from None
