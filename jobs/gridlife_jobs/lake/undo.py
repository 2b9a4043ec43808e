"""Undoes a run that failed or was cut off, and nothing that another tool did."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from gridlife.core.errors import InputError
from gridlife.core.paths import files_under, in_store, remove_if_empty
from gridlife_jobs.lake import delta, delta_log
from gridlife_jobs.lake.commits import Change, ConflictError, commit
from gridlife_jobs.lake.delta import Snapshot
from gridlife_jobs.lake.journal import Entry, Journal
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.unmarked import is_unmarked_commit
from gridlife_jobs.lake.ownership import OWNER_PROPERTY, is_run_file
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import TABLES


def undo(lake_path: Path, journal: Journal, keep_other_commits: bool) -> None:
    """Bring each table that the journal notes back to its rows before the run. If one cannot be, none is touched."""

    def plan(name: str) -> _Rollback:
        return _Rollback(lake_path / name, TABLES[name], journal.entry, keep_other_commits)

    def apply(rollback: _Rollback) -> None:
        journal.check()  # whoever takes the journal over after this uses up the version that was read
        rollback.apply()

    rollbacks = [plan(name) for name in journal.entry.before]
    for rollback in rollbacks:
        try:
            apply(rollback)
        except ConflictError:  # the run was only paused, and got its last commit in first
            apply(plan(rollback.table.name))


class _Rollback:
    """The plan for undoing a run in one table. Making it changes nothing, and raises if the run cannot be undone."""

    def __init__(self, folder: Path, table: Table, entry: Entry, keep_other_commits: bool) -> None:
        assert entry.run is not None
        self.folder = folder
        self.table = table
        self._run = entry.run
        self._run_marks_commits = entry.marks_commits
        self._keep_other_commits = keep_other_commits
        #: The table's version before the run; None if it did not exist.
        self._version_before = entry.before[table.name]
        self._first_version = 0 if self._version_before is None else self._version_before + 1

        latest = delta_log.latest_version(folder)
        self._commits_since = self._commits_up_to(latest)
        self._others_commits = [commit for commit in self._commits_since if not self._is_by_run(commit)]
        #: The version to commit on top of, and the change to commit. With no change, nothing is committed.
        self._base: Snapshot | None = None
        self._change: Change | None = None

        if latest is None:
            # In a store the run may only be paused, and a table that exists is all that stops it making one.
            if in_store(folder) and self._version_before is None:
                self._change = Change(operation=delta.FENCE)
            return
        if len(self._commits_since) < latest + 1 - self._first_version:
            raise self._refusal("the table's log no longer reaches back to that run")
        run_commits = [commit for commit in self._commits_since if commit.changes_rows and self._is_by_run(commit)]
        if run_commits:
            self._base = delta.read_snapshot(folder, table, latest)
            self._change = self._reversal(self._base, run_commits)
        elif not self._others_commits:
            self._base = delta.read_snapshot(folder, table, latest)
            self._change = Change(operation=delta.FENCE)

    def _commits_up_to(self, latest: int | None) -> list[delta_log.Commit]:
        """Return the commits since the run began, with the oldest first."""
        if latest is None:
            return []
        log = delta_log.commits_back_from(self.folder, latest)
        commits = list(takewhile(lambda commit: commit.version >= self._first_version, log))
        commits.reverse()
        return commits

    def _is_by_run(self, commit: delta_log.Commit) -> bool:
        if commit.info.get(delta_log.RUN_MARK) == self._run["run_id"]:
            return True
        return not self._run_marks_commits and is_unmarked_commit(self.table, commit, self._first_version)

    def _reversal(self, now: Snapshot, run_commits: list[delta_log.Commit]) -> Change:
        """Return the change that takes out the files which the run added, and brings back those that it removed."""
        earlier_files = []
        if self._version_before is not None:
            earlier_files = delta.read_snapshot(self.folder, self.table, self._version_before).files
        before = {file.log_path: file for file in earlier_files}
        live = {file.log_path: file for file in now.files}
        if before.keys() == live.keys():
            return Change(operation=delta.FENCE)

        removed_paths = before.keys() - live.keys()
        added_paths = live.keys() - before.keys()
        others_edits = [commit for commit in self._others_commits if commit.changes_rows]
        if others_edits:
            run_added, run_removed = _net_files(run_commits)
            # Rows of the run that were written again, with others' among them, cannot be told apart.
            is_separable = not any(run_added & set(commit.removed) for commit in self._others_commits)
            may_go_on = is_separable and self._keep_other_commits
            if (run_added or run_removed) and not may_go_on:
                raise self._refusal(f"another tool has since changed the table ({others_edits[0]})", is_separable)
            removed_paths &= run_removed
            added_paths &= run_added

        returning = [file for path, file in before.items() if path in removed_paths]
        for file in returning:
            if not file.path.is_file():
                raise self._refusal(f"{file.path}, which the run replaced, has been deleted")
        leaving = [file for path, file in live.items() if path in added_paths]
        return Change(added=returning, removed=leaving, operation="RESTORE")

    def _refusal(self, reason: str, is_separable: bool = False) -> InputError:
        if is_separable:
            advice = "Run `gridlife upkeep --keep-other-commits` to undo the run and keep that change."
        elif self._version_before is None:
            advice = "Save any rows that you need, delete the table, and run this command again."
        else:
            advice = (
                f"Save any rows that you need, restore the table to version {self._version_before}, "
                "and run this command again."
            )
        return InputError(
            f"{self.folder}: run {self._run['run_id']} of {self._run['job']} was cut off, and has not been undone, "
            f"because {reason}. Nothing was changed. {advice}"
        )

    def apply(self) -> None:
        """Carry out the plan. Even an empty commit uses up the version that the run would need for one of its own."""
        if self._change is None:
            return
        is_new_table = self._version_before is None
        made_by_run_alone = is_new_table and not self._others_commits and self._run_marks_commits
        if made_by_run_alone and not in_store(self.folder):
            for logged in reversed(self._commits_since):
                delta_log.commit_path(self.folder, logged.version).unlink()
            remove_if_empty(self.folder / delta_log.LOG_FOLDER, self.folder)
            return
        properties = {OWNER_PROPERTY: self.table.name} if is_new_table else {}
        change = replace(self._change, properties=properties)
        commit(self.folder, self.table, self._base, change, self._run["run_id"])


def _net_files(commits: list[delta_log.Commit]) -> tuple[set[str], set[str]]:
    """Return the paths that these commits added and those that they removed, less what one of them took back."""
    added: set[str] = set()
    removed: set[str] = set()
    for logged in commits:
        newly_added = set(logged.added) - removed
        newly_removed = set(logged.removed) - added
        added = added.difference(logged.removed) | newly_added
        removed = removed.difference(logged.added) | newly_removed
    return added, removed


def discard_uncommitted(lake: Lake, table: Table, run_id: str) -> None:
    """Delete the files that a run wrote for a table and that the table does not use."""
    folder = lake.folder(table)
    written = {path for path in files_under(folder / run_id) if is_run_file(folder, path)}
    if written:
        in_use = {file.path for file in lake.untracked().files(table)}
        for path in written - in_use:
            path.unlink(missing_ok=True)
    if not in_store(folder) and (folder / run_id).is_dir():
        remove_if_empty(folder / run_id, folder)
