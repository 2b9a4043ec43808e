"""Makes a job's commits to several tables count as one, which Delta alone cannot.

Before a run first changes a table, the job's journal notes that table's version. Readers take the noted versions
until the run clears them, in one write. If it never does, its commits are undone.

Each write is conditional on the last, so a run whose journal has been taken over can neither note a table nor finish.
"""

import json
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gridlife.core.errors import InputError
from gridlife.core.paths import in_store
from gridlife.core.store_path import Revision
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.outputs import atomic_write

#: A stamp starts with this if the run puts its id in every commit, which the first release did not.
_MARKING = "marked-"


@dataclass
class Entry:
    """The content of a journal."""

    #: The row of `runs` that has yet to be stored.
    run: dict[str, Any] | None = None
    #: By table, its version before that run; None if it did not exist.
    before: dict[str, int | None] = field(default_factory=dict)
    #: Differs in every write, so that a reader can tell that there was none.
    stamp: str = ""

    @property
    def marks_commits(self) -> bool:
        """Return whether the run puts its id in each of its commits."""
        return self.stamp.startswith(_MARKING)


class Journal:
    """The journal of one writer, which is a job or the ingests together."""

    def __init__(self, lake_path: Path, writer: str) -> None:
        self._path = lake_path / "_journal" / f"{writer}.json"
        #: As this process last claimed or wrote it.
        self.entry = Entry()
        self._revision: Revision | None = None

    def read(self) -> Entry:
        """Return what the journal holds now, whoever wrote it."""
        entry, _ = self._read()
        return entry

    def _read(self) -> tuple[Entry, Revision | None]:
        try:
            remote = in_store(self._path)
            if remote:
                content, revision = remote.read_revision()
            else:
                content = self._path.read_bytes()
                revision = None
        except (FileNotFoundError, NotADirectoryError):
            return Entry(), None
        try:
            return Entry(**json.loads(content)), revision
        except (ValueError, TypeError):
            raise InputError(f"{self._path}: this journal is damaged. Delete it, and run its job again.") from None

    def claim(self, check_lock: Callable[[], None]) -> Entry:
        """Take the journal over, which shuts out the run that has it open, should that one still be alive."""
        self.entry, self._revision = self._read()
        check_lock()  # after the read, or a run that had lost its lock could claim its successor's entry
        if self.entry.run is not None:
            stamp_start = _MARKING if self.entry.marks_commits else ""
            self._write(self.entry.run, self.entry.before, stamp_start)
        return self.entry

    def check(self) -> None:
        """Raise if another run has taken the journal over."""
        if self.read().stamp != self.entry.stamp:
            raise self._taken_over()

    def write(self, run: dict[str, Any] | None, before: dict[str, int | None]) -> None:
        """Replace the journal's content, unless another run has taken it over."""
        self._write(run, before, _MARKING)

    def _write(self, run: dict[str, Any] | None, before: dict[str, int | None], stamp_start: str) -> None:
        entry = Entry(run, before, stamp_start + secrets.token_hex(8))
        content = json.dumps(asdict(entry)).encode()
        remote = in_store(self._path)
        if remote:
            try:
                self._revision = remote.write_if(content, self._revision)
            except FileExistsError:
                raise self._taken_over() from None
        else:
            self.check()
            with atomic_write(self._path) as file:
                file.write(content)
        self.entry = entry

    def _taken_over(self) -> EngineError:
        return EngineError(f"{self._path}: this run lost its lock, and another run took it. Run the job again.")
