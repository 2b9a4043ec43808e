"""The sources of one ingest: which known source each one is, and whether it has changed."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from gridlife.core.errors import InputError
from gridlife.core.paths import file_state
from gridlife.core.phrases import counted
from gridlife.readers.byte_streams import first_bytes
from gridlife.readers.extract import extract_of
from gridlife.readers.options import ReadOptions
from gridlife_jobs.common.digests import digest_of, file_digest
from gridlife_jobs.common.version import code_version
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.sources.known import KnownSource
from gridlife_jobs.study import Study

T = TypeVar("T")

#: A file this small is tried at once, so that a wrong flag does not wait for Spark to start.
QUICK_CHECK_BYTES = 2 << 20


@dataclass(frozen=True)
class Named:
    """A source as the user names it."""

    kind: str
    path: Path
    options: ReadOptions
    #: For weather, the site of all its rows, unless the file has a column for that.
    site: str | None = None
    site_beats_column: bool = False

    @property
    def location(self) -> str:
        return str(self.path.resolve())

    @property
    def options_json(self) -> str:
        return self.options.model_dump_json(exclude_defaults=True)

    @property
    def identity(self) -> str:
        return _identity(self.kind, self.location, self.site, self.options_json)


@dataclass(frozen=True, kw_only=True)
class Input(Named):
    """A source as it is now."""

    source_id: int
    sequence: int
    state: str
    sha256: str
    #: As the lake last read it; None for a new source.
    known: KnownSource | None

    @property
    def keeps_earlier_rows(self) -> bool:
        """Rows that were read with other flags were read wrongly."""
        return self.known is not None and same_options(self.known.read_options, self.options_json)

    @property
    def is_unchanged(self) -> bool:
        known = self.known
        return bool(known and known.code_version and known.sha256 == self.sha256 and self.keeps_earlier_rows)

    @property
    def has_new_content(self) -> bool:
        return self.known is None or self.known.sha256 != self.sha256

    def file_record(self, run_id: str) -> dict[str, Any]:
        """What `source_files` and `outage_files` both say of it."""
        return {
            "source_id": self.source_id,
            "source_file": self.location,
            "sha256": self.sha256,
            "file_state": self.state,
            "read_options": self.options_json,
            "sequence": self.sequence,
            "complete": True,
            "run_id": run_id,
        }

    def as_seen(self, lake: Lake, study: Study, is_input: bool) -> KnownSource:
        """Its row of `sources`, if it is not read now. A study's input stays that study's, whoever names it."""
        source = self.known or KnownSource(self.kind, self.location, self.site, self.source_id, self.sequence)
        source = replace(source, source_file=self.location, lake_path=str(lake.path))
        if source.is_input and not (is_input and (source.is_from(study) or source.passes_to(study))):
            return source
        return replace(source, study=study.name, study_file=study.file and str(study.file.path), is_input=is_input)

    def as_read(self, lake: Lake, study: Study, is_input: bool, rows: int) -> KnownSource:
        """Its row of `sources`, once the open run has read it."""
        return replace(
            self.as_seen(lake, study, is_input),
            rows=rows,
            sequence=self.sequence,
            sha256=self.sha256,
            file_state=self.state,
            read_options=self.options_json,
            run_id=lake.run_id("ingest"),
            code_version=code_version(),
        )


def same_options(one: str | None, other: str) -> bool:
    """Of two JSON texts, whose keys may stand in any order."""
    return one is not None and json.loads(one) == json.loads(other)


def identify(named: Sequence[Named], known: Sequence[KnownSource]) -> list[Input]:
    """A source is the known one at its location, or else one with the same content whose file is gone."""
    at_place = {_known_identity(source): source for source in known}
    places = [source.identity for source in named]
    unclaimed = defaultdict(list)
    for place in sorted(at_place.keys() - set(places)):
        unclaimed[at_place[place].sha256].append(at_place[place])

    def renamed_from(source: Named, sha256: str) -> KnownSource | None:
        for old in unclaimed[sha256]:
            if old.site_id == source.site and same_options(old.read_options, source.options_json) and old.is_gone():
                unclaimed[sha256].remove(old)
                return old
        return None

    inputs = []
    taken_ids = {source.source_id for source in known}
    last_sequence = max((source.sequence for source in known), default=0)
    for source, place, (state, sha256) in zip(named, places, _fingerprints(named, known), strict=True):
        old = at_place.get(place) or renamed_from(source, sha256)
        last_sequence += old is None
        source_id = old.source_id if old else _new_id(place, taken_ids)
        taken_ids.add(source_id)
        sequence = old.sequence if old else last_sequence
        inputs.append(
            Input(**vars(source), source_id=source_id, sequence=sequence, state=state, sha256=sha256, known=old)
        )
    return inputs


def _identity(kind: str, location: str, site: str | None, options_json: str | None) -> str:
    """One file may be several sources, each with the rows that its `--where` picks. A log is always one."""
    where = {} if kind == "outages" else json.loads(options_json or "{}").get("where", {})
    return json.dumps([kind, location, site, where], sort_keys=True)


def _known_identity(source: KnownSource) -> str:
    return _identity(source.kind, source.source_file, source.site_id, source.read_options)


def _new_id(identity: str, taken: Collection[int]) -> int:
    """It has 52 bits, so that tools that read Delta's JSON statistics as doubles keep it whole."""
    source_id = int(hashlib.sha256(identity.encode()).hexdigest()[:13], 16)
    while source_id in taken:  # by a source that has since moved away from this location
        source_id += 1
    return source_id


def superseded_by(inputs: Iterable[Input], known: Iterable[KnownSource]) -> set[int]:
    """The ids of any other known sources at the very places of these. Their rows go when these are read."""
    ids_at = {source.identity: source.source_id for source in inputs}
    return {old.source_id for old in known if ids_at.get(_known_identity(old), old.source_id) != old.source_id}


def _fingerprints(named: Sequence[Named], known: Iterable[KnownSource]) -> list[tuple[str, str]]:
    """Each file's state and digest. One whose state is known is not read again."""
    digests = {(source.source_file, source.file_state): source.sha256 for source in known}

    def one(source: Named) -> tuple[str, str]:
        if extract := extract_of(source.path):
            return extract.state, extract.sha256
        with suppress(FileNotFoundError):
            state = file_state(source.path)
            if digest := digests.get((source.location, state)):
                return state, digest
        first_bytes(source.path, 1)  # a clear error for a file that cannot be read
        return file_state(source.path), file_digest(source.path)

    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(one, named))


def ingest_inputs(inputs: Sequence[Input]) -> dict[str, str]:
    """What an ingest depends on, as `runs` records it."""
    return {
        "files": digest_of({source.location: source.sha256 for source in inputs}),
        "settings": digest_of(sorted({source.options_json for source in inputs})),
        "code": code_version(),
    }


def all_good(results: Iterable[T | InputError]) -> list[T]:
    """The results, or one error: the first file's, with the number of other bad files."""
    results = list(results)
    if errors := list(dict.fromkeys(str(result) for result in results if isinstance(result, InputError))):
        others = (
            f" ({counted(len(errors) - 1, 'other file')} also failed. Nothing was stored.)" if len(errors) > 1 else ""
        )
        raise InputError(errors[0] + others)
    return [result for result in results if not isinstance(result, InputError)]
