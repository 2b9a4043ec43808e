"""Reads and writes the commits of a Delta table's log, as Delta's protocol lays them down.

A commit is a JSON file named by its version, made only if no file has that name. gridlife writes that file itself,
because delta-rs 1.7 lacks three things:

- It encodes a path anew, so it silently fails to remove a file that Spark has logged as `site_id=Århus/...`.
- It cannot add a column or a property in the commit that adds files, unless that commit overwrites rows.
- It calls every such commit WRITE, so the history could not tell a compaction or an undo from new rows.
"""

import errno
import json
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridlife.core.errors import InputError
from gridlife.core.paths import files_under, flush_to_disk, in_store

Action = dict[str, Any]

LOG_FOLDER = "_delta_log"
#: In a commit of gridlife's, this key holds the run's id. The first release gave it the value "true".
RUN_MARK = "gridlife"
#: What delta-spark called the commits of the first release, which it could not mark.
_UNMARKED_OPERATION = "Manual Update"


@dataclass(frozen=True)
class Commit:
    """One commit, as it is read from the log."""

    version: int
    info: dict[str, Any]
    #: Paths as the log spells them.
    added: list[str]
    removed: list[str]
    changes_rows: bool

    def __str__(self) -> str:
        tool = f" by {self.info['engineInfo']}" if self.info.get("engineInfo") else ""
        return f"version {self.version}, {self.info.get('operation') or 'a commit'}{tool}"


def is_by_gridlife(info: dict[str, Any]) -> bool:
    """Return whether gridlife made the commit that has this `commitInfo`."""
    return RUN_MARK in info or info.get("operation") == _UNMARKED_OPERATION


def commit_path(folder: Path, version: int) -> Path:
    """Return the path of a version's JSON file."""
    return folder / LOG_FOLDER / f"{version:020}.json"


def commit_version(path: Path) -> int | None:
    """Return the version that a commit's file is named after, or None for any other file."""
    if path.parent.name == LOG_FOLDER and re.fullmatch(r"\d{20}\.json", path.name):
        return int(path.name.removesuffix(".json"))
    return None


def latest_version(folder: Path) -> int | None:
    """Return a table's latest version, or None if it has none. Listing the log is quicker than opening it."""
    versions = map(commit_version, files_under(folder / LOG_FOLDER))
    return max((version for version in versions if version is not None), default=None)


def commits_back_from(folder: Path, version: int) -> Iterator[Commit]:
    """Yield this version's commit and then the earlier ones, as far back as the log still holds them."""
    for earlier in range(version, -1, -1):
        try:
            lines = commit_path(folder, earlier).read_bytes().splitlines()
        except FileNotFoundError:
            return
        actions = [json.loads(line) for line in lines if line.strip()]
        adds = _of_kind(actions, "add")
        removes = _of_kind(actions, "remove")
        infos = _of_kind(actions, "commitInfo")
        yield Commit(
            version=earlier,
            info=infos[0] if infos else {},
            added=[add["path"] for add in adds],
            removed=[remove["path"] for remove in removes],
            changes_rows=any(action.get("dataChange", True) for action in (*adds, *removes)),
        )


def _of_kind(actions: Sequence[Action], kind: str) -> list[dict[str, Any]]:
    return [action[kind] for action in actions if action.get(kind)]


def write_commit(folder: Path, version: int, actions: Sequence[Action]) -> None:
    """Write a version's JSON file atomically. Raise FileExistsError if the log already has that version."""
    path = commit_path(folder, version)
    content = "".join(f"{json.dumps(action)}\n" for action in actions).encode()
    remote = in_store(path)
    if remote:
        remote.write_if(content, None)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".gridlife-{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        flush_to_disk(draft)
        os.link(draft, path)  # unlike a rename, this fails where the name is taken
    except OSError as error:
        if error.errno in (errno.EPERM, errno.ENOSYS, errno.ENOTSUP):
            raise InputError(
                f"{folder}: this file system has no hard links, so a commit could overwrite another. "
                "Keep the lake on a local disk, on NFS or in an object store."
            ) from None
        raise
    finally:
        draft.unlink(missing_ok=True)
