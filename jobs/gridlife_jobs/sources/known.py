"""The table `sources`: what the lake was read from, and where each source is now that a study may have moved."""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from gridlife.core.paths import in_store, is_inside, located
from gridlife_jobs.ingest.tables import SOURCES
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study

#: A path on a disk, alone or as the file of a SQLite table or query.
_ON_DISK = re.compile(r"(?P<before>sqlite:///)(?P<database>.*?)(?P<after> \(.*)|(?P<path>/.*)", re.DOTALL)


@dataclass(frozen=True)
class KnownSource:
    """A row of `sources`."""

    kind: str
    source_file: str
    site_id: str | None
    source_id: int
    sequence: int
    rows: int = 0
    sha256: str | None = None
    read_options: str | None = None
    run_id: str | None = None
    study: str | None = None
    study_file: str | None = None
    is_input: bool = False
    file_state: str | None = None
    code_version: str | None = None
    lake_path: str = ""

    @property
    def is_relation(self) -> bool:
        """Return whether it is a table or a query of a database or of Spark, and so has no path to look at."""
        return self.source_file.endswith(")") and " (" in self.source_file and not self.file_state

    def is_gone(self) -> bool:
        """Return whether it is a file that no longer exists."""
        return not self.is_relation and not located(self.source_file).exists()

    def is_from(self, study: Study) -> bool:
        """Return whether this study brought it in. A study is known by its file, or by its name if that has moved."""
        if study.file and self.study_file == str(study.file.path):
            return True
        if self.study != study.name:
            return False
        is_of_other_file = study.file and self.study_file and Path(self.study_file).exists()
        return not is_of_other_file

    def passes_to(self, study: Study) -> bool:
        """Return whether `run` makes it this study's when that lists it. A study of another name keeps it."""
        return not self.is_input or (self.study == study.name and not self.is_from(study))


def stored_sources(lake: Lake) -> list[KnownSource]:
    """Return the rows of `sources` in the order in which they came, each where it was last seen."""

    def read() -> list[KnownSource]:
        return [KnownSource(**row) for row in lake.untracked().read(SOURCES).sort_by(SOURCES.sort_keys).to_pylist()]

    return lake.cached(SOURCES, "rows", read)


def known_sources(lake: Lake, study: Study, kind: str, named: Collection[str] = ()) -> list[KnownSource]:
    """Return the sources of one kind, each where it is now. One at a `named` location has not moved."""
    return [located_now(source, lake, study, named) for source in stored_sources(lake) if source.kind == kind]


class _Move(NamedTuple):
    old_folder: Path
    new_folder: Path


def located_now(source: KnownSource, lake: Lake, study: Study, named: Collection[str] = ()) -> KnownSource:
    """Return a source with its present paths. It is looked for beside its study, and then beside the lake."""
    moves = []
    study_file = source.study_file
    is_on_disk = "://" not in source.lake_path and not in_store(lake.path)
    if is_on_disk and source.lake_path != str(lake.path):
        moves.append(_Move(Path(source.lake_path).parent, lake.path.parent))
        if study_file:
            study_file = _after_moves(study_file, moves)
    if study.file and source.study_file and replace(source, study_file=study_file).is_from(study):
        study_file = str(study.file.path)
        study_move = _Move(Path(source.study_file).parent, study.file.path.parent)
        if study_move.old_folder != study_move.new_folder:
            moves.insert(0, study_move)
    location = source.source_file
    if location not in named:
        location = _after_moves(location, moves)
    return replace(source, source_file=location, study_file=study_file, lake_path=str(lake.path))


def _after_moves(location: str, moves: Collection[_Move]) -> str:
    """Return where the first move that explains it has taken a location. Otherwise it is unchanged."""
    parts = _ON_DISK.fullmatch(location) if moves else None
    if parts is None:
        return location
    path = Path(parts["path"] or parts["database"])
    for old_folder, new_folder in moves:
        moved = (new_folder / os.path.relpath(path, old_folder)).resolve()
        # A file that has left its drop folder goes where that folder went.
        went_along = is_inside(path, old_folder) and moved.parent.is_dir() and not path.exists()
        if moved.exists() or went_along:
            return f"{parts['before'] or ''}{moved}{parts['after'] or ''}"
    return location


def record_sources(lake: Lake, changed: Iterable[KnownSource], gone_ids: Collection[int] = ()) -> None:
    """Store changed sources and remove others. Nothing is committed unless a row differs."""
    before = {source.source_id: source for source in stored_sources(lake)}
    after = {source_id: source for source_id, source in before.items() if source_id not in gone_ids}
    after |= {source.source_id: source for source in changed}
    if after != before:
        lake.replace(SOURCES, [asdict(source) for source in after.values()])
