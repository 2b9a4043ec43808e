"""Input files as sources: who they are, and whether they have changed."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from gridlife.core.errors import InputError
from gridlife.core.paths import file_state
from gridlife.core.phrases import counted
from gridlife.readers.byte_streams import first_bytes
from gridlife.readers.extract import extract_of
from gridlife.readers.options import ReadOptions
from gridlife.readers.rows import Counts, Reject
from gridlife_jobs.common.digests import digest_of, file_digest
from gridlife_jobs.common.version import code_version

T = TypeVar("T")


#: A file this small is tried at once, so that a wrong flag does not wait for Spark to start.
QUICK_CHECK_BYTES = 2 << 20


def source_id(table: str, path: Path, *what_else: object) -> int:
    """The same for a corrected file; another for the same file given, say, to another site.

    It has 52 bits, so that tools that read Delta's JSON statistics as doubles keep it whole.
    """
    identity = json.dumps([table, str(path.resolve()), *what_else])
    return int(hashlib.sha256(identity.encode()).hexdigest()[:13], 16)


@dataclass(frozen=True)
class Input:
    """A file as it is on disk now, and the folder that its rows are written to."""

    path: Path
    source_id: int
    options: ReadOptions
    folder: Path
    state: str
    sha256: str

    def record(self, sequence: int, run_id: str) -> dict[str, Any]:
        """What the lake remembers of it."""
        return {
            "source_id": self.source_id,
            "source_file": str(self.path.resolve()),
            "sha256": self.sha256,
            "file_state": self.state,
            "read_options": self.options.model_dump_json(exclude_defaults=True),
            "sequence": sequence,
            "complete": True,
            "run_id": run_id,
        }

    def is_recorded_in(self, records: Sequence[Mapping[str, Any]]) -> bool:
        current = self.record(0, "")
        return bool(records) and all(
            r[name] == current[name] for r in records for name in ("sha256", "read_options", "complete")
        )


def fingerprints(paths: Sequence[Path], known: Iterable[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """Each file's state and digest. One whose state is among the `known` records is not read again."""
    digests = {(record["source_file"], record["file_state"]): record["sha256"] for record in known}

    def one(path: Path) -> tuple[str, str]:
        if extract := extract_of(path):
            return extract.state, extract.sha256
        with suppress(FileNotFoundError):
            if digest := digests.get((str(path.resolve()), state := file_state(path))):
                return state, digest
        first_bytes(path, 1)  # a clear error for a file that cannot be read
        return file_state(path), file_digest(path)

    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(one, paths))


def ingest_inputs(
    asked: Sequence[object], options: ReadOptions, digests: Mapping[Path, str], *what_else: object
) -> dict[str, str]:
    """What an ingest depends on, as `runs` records it. `source` tells one ingest of a kind from another."""
    return {
        "source": digest_of([list(map(str, asked)), *what_else]),
        "files": digest_of({str(path.resolve()): digest for path, digest in digests.items()}),
        "settings": digest_of(options),
        "code": code_version(),
    }


def loose_files_of_tables(paths: Iterable[Path], known: Iterable[Mapping[str, Any]]) -> set[int]:
    """The sources that release 0.1 made of each Parquet file of a Delta table. The table's snapshot replaces them."""
    folders = tuple(f"{path}/" for path in paths if extract_of(path))
    return {record["source_id"] for record in known if (record["source_file"] or "").startswith(folders)}


def all_good(results: Iterable[T | InputError]) -> list[T]:
    """The results, or one error: the first file's, with the number of other bad files."""
    results = list(results)
    if errors := list(dict.fromkeys(str(result) for result in results if isinstance(result, InputError))):
        others = (
            f" ({counted(len(errors) - 1, 'other file')} also failed. Nothing was stored.)" if len(errors) > 1 else ""
        )
        raise InputError(errors[0] + others)
    return [result for result in results if not isinstance(result, InputError)]


@dataclass
class FileSummary:
    path: Path
    format: str
    counts: Counts
    headers: dict[str, str]
    notes: list[str]
    first_reject: Reject | None


@dataclass
class IngestSummary:
    """What an ingest did. `sites` holds the rows of the `sites` table that it touched."""

    table: str
    run_id: str
    files: list[FileSummary]
    unchanged: Sequence[Path] = ()
    notes: list[str] = field(default_factory=list)
    sites: list[dict[str, Any]] = field(default_factory=list)

    @property
    def counts(self) -> Counts:
        return sum((file.counts for file in self.files), Counts())


def passed_over_notes(paths: Sequence[Path]) -> list[str]:
    if not paths:
        return []
    return [f"Skipped {counted(len(paths), 'file')} not named like a data file, such as {paths[0]}."]
