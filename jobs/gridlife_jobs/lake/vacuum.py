"""Deletes the files that gridlife wrote and that no version of the last days holds."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from gridlife.core.paths import file_statuses, remove_if_empty
from gridlife_jobs.lake import delta
from gridlife_jobs.lake.delta_log import LOG_FOLDER, commit_version, commits_back_from
from gridlife_jobs.lake.ownership import is_commit_draft, is_run_file
from gridlife_jobs.lake.schema import Table

_S_PER_DAY = 86_400


class Vacuumed(NamedTuple):
    """The numbers of unused files that a vacuum deleted and left."""

    deleted: int
    #: Files that no version of those days holds, and that gridlife cannot prove it wrote.
    left: int


def vacuum(folder: Path, table: Table, keep_days: int, dry_run: bool, check_lock: Callable[[], None]) -> Vacuumed:
    """Delete gridlife's files that no version of the last `keep_days` holds, or of the table's own retention.

    The files are listed before the log is read, so that one committed meanwhile is never taken for unused.
    """
    statuses = file_statuses(folder)
    commit_times = {commit_version(path): status.st_mtime for path, status in statuses.items()}
    latest = max(version for version in commit_times if version is not None)
    snapshot = delta.read_snapshot(folder, table, latest)
    days = max(keep_days, delta.retention_days(snapshot.properties, delta.FILE_RETENTION, 0))
    # A store's clock may run ahead of ours, which must not keep a file from `--keep-days 0`.
    since_s = time.time() - days * _S_PER_DAY if days else float("inf")

    needed = {file.path for file in snapshot.files}
    if days:
        for commit in commits_back_from(folder, latest):
            committed_ms = commit.info.get("timestamp", 1000 * commit_times[commit.version])
            if committed_ms < 1000 * since_s:
                break
            needed.update(folder / unquote(path) for path in commit.removed)
    unused = [path for path, status in statuses.items() if path not in needed and status.st_mtime < since_s]
    deletable = [path for path in unused if is_run_file(folder, path) or is_commit_draft(folder, path)]
    left = [path for path in unused if not is_run_file(folder, path) and not _is_bookkeeping(folder, path)]
    if deletable and not dry_run:
        check_lock()
        for path in deletable:
            path.unlink(missing_ok=True)
        remove_if_empty(*{path.parent for path in deletable})
    return Vacuumed(len(deletable), len(left))


def _is_bookkeeping(folder: Path, path: Path) -> bool:
    return path.relative_to(folder).parts[0] == LOG_FOLDER or path.name.endswith(".crc")
