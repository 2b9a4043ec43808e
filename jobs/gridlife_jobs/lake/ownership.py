"""Tells which files and tables gridlife can prove that it wrote. It deletes, restores and replaces no others."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gridlife.core.errors import InputError
from gridlife.core.paths import file_statuses, is_inside
from gridlife.core.phrases import first_and_more
from gridlife_jobs.lake.data_files import CARRIED
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import TABLES

if TYPE_CHECKING:  # workers need no Delta library
    from gridlife_jobs.lake.delta import Snapshot

#: A table of gridlife's holds its own name in this property.
OWNER_PROPERTY = "gridlife.table"
RUN_ID = r"\d{8}T\d{6}-[0-9a-f]{8}"
_RUN_FILE = re.compile(rf"{RUN_ID}/(rejects-|carried-)?[0-9a-f]{{32}}\.parquet")
_COMMIT_DRAFT = re.compile(r"_delta_log/\.gridlife-[0-9a-f]{16}\.part")


class ForeignTableError(InputError):
    """The folder of one of the lake's tables is someone else's."""


def is_run_file(folder: Path, path: Path) -> bool:
    """Return whether a run wrote this file of a table's folder. Only runs make such names."""
    return is_inside(path, folder) and bool(_RUN_FILE.fullmatch(path.relative_to(folder).as_posix()))


def holds_own_rows(folder: Path, path: Path) -> bool:
    """Return whether a run wrote this file, and put no other tool's rows in it."""
    return is_run_file(folder, path) and not path.name.startswith(CARRIED)


def is_commit_draft(folder: Path, path: Path) -> bool:
    """Return whether this is the draft of a commit, which a killed run may leave in the log."""
    return bool(_COMMIT_DRAFT.fullmatch(path.relative_to(folder).as_posix()))


def check_unused(folder: Path) -> None:
    """Refuse to make a table in a folder that holds anything but what a killed run left."""
    if folder.is_file():
        raise ForeignTableError(f"{folder}: this is a file, where gridlife would make a table. Give another --lake.")
    others = [
        str(path.relative_to(folder))
        for path in file_statuses(folder)
        if not is_run_file(folder, path) and not is_commit_draft(folder, path)
    ]
    if others:
        raise ForeignTableError(
            f"{folder}: gridlife would keep its table {folder.name} here, but the folder holds files that it did not "
            f"write ({first_and_more(sorted(others))}). Nothing was changed. Give --lake a folder of its own."
        )


def check_owned(table: Table, snapshot: "Snapshot", is_adopted: Callable[[], bool]) -> None:
    """Refuse a Delta table that has neither gridlife's property nor the signs of its first release."""
    if snapshot.properties.get(OWNER_PROPERTY) == table.name or is_adopted():
        return
    raise ForeignTableError(
        f"{snapshot.folder}: this Delta table was not made by gridlife, which keeps its own table {table.name} under "
        "that name. Nothing was changed. Give --lake a folder of its own."
    )


def check_outside_tables(lake_path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an input that lies in a table's folder, where an ingest would take the lake's own files for new data."""
    for path in inputs:
        resolved = path.resolve()
        if not is_inside(resolved, lake_path):
            continue
        parts = resolved.relative_to(lake_path).parts
        if parts and parts[0] in TABLES:
            name = parts[0]
            raise InputError(
                f"{path}: this input lies in {lake_path / name}, where the lake keeps its table {name}. "
                "Nothing was changed. Move the input, or give --lake a folder of its own."
            )
