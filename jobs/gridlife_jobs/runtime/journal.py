"""Makes a job's commits to several tables count as one, which Delta alone cannot.

Before a run first changes a table, the job's journal notes that table's version. Readers take the noted versions
until the run clears them, in one write. If it never does, they are restored.
"""

import json
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gridlife.errors import InputError
from gridlife_jobs.outputs import whole_or_nothing


@dataclass
class Entry:
    #: The row of `runs` that has yet to be stored.
    run: dict[str, Any] | None = None
    #: By table, its version before that run; None if it did not exist.
    before: dict[str, int | None] = field(default_factory=dict)
    #: Differs in every write, so that a reader can tell that there was none.
    stamp: str = ""


class Journal:
    def __init__(self, lake_path: Path, writer: str) -> None:
        self._path = lake_path / "_journal" / f"{writer}.json"

    def read(self) -> Entry:
        try:
            return Entry(**json.loads(self._path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return Entry()
        except (ValueError, TypeError):
            raise InputError(f"{self._path}: damaged. Delete it, and run that job again.") from None

    def write(self, run: dict[str, Any] | None, before: dict[str, int | None]) -> None:
        with whole_or_nothing(self._path) as file:
            file.write(json.dumps(asdict(Entry(run, before, secrets.token_hex(8)))).encode())
