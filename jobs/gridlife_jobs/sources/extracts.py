"""Sources that are not loose files: Delta tables, and tables and queries of a database or of the Spark session.

Each is set aside as Parquet for as long as its ingest lasts, and is then read and judged as a file would be.
"""

import hashlib
import json
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from gridlife.core.errors import InputError
from gridlife.core.paths import arrow_target
from gridlife.readers.extract import Extract
from gridlife.readers.files import NamedFile, find_files
from gridlife.readers.parquet import as_text
from gridlife.readers.table import BATCH_ROWS
from gridlife_jobs.common.console import progress
from gridlife_jobs.sources.relations import Relation
from gridlife_jobs.study import Study

Location = str | Path | Relation
_PART_ROWS = 1_000_000


@dataclass(frozen=True)
class Sources:
    """What a user named. Nothing has been read yet."""

    files: list[NamedFile]
    relations: list[Relation]
    #: Files in folders whose names are not those of data.
    passed_over: list[Path]

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    def check_some(self, locations: Sequence[Location]) -> None:
        """For a reading that cannot do with an empty folder."""
        if not self.files and not self.relations:
            raise InputError(f"{locations[0]}: the folder holds no data file.")

    def first_small_file(self, most_bytes: int) -> Path | None:
        """The first source, if it is a file that can be tried at once, before Spark has started."""
        first = next((file.path for file in self.files[:1] if not file.is_delta_table), None)
        return first if first and first.stat().st_size < most_bytes else None

    def _with_tables_as(self, extract: Callable[[Path], Extract]) -> list[NamedFile]:
        return [
            file._replace(path=extract(file.path.resolve()).as_path()) if file.is_delta_table else file
            for file in self.files
        ]

    def identified(self) -> list[NamedFile]:
        """The files, and each Delta table as its latest version, which is enough to say whether it has changed."""
        return self._with_tables_as(lambda table: _latest_snapshot(table)[0])

    def set_aside(self, study: Study, folder: Path) -> list[NamedFile]:
        """Every source, ready to be read."""
        files = self._with_tables_as(lambda table: _delta_extract(table, folder))
        return files + [
            NamedFile(_relation_extract(study, relation, folder).as_path(), False) for relation in self.relations
        ]


def find_sources(locations: Sequence[Location], may_be_empty: bool = False) -> Sources:
    relations = [location for location in locations if isinstance(location, Relation)]
    paths = (location for location in locations if not isinstance(location, Relation))
    files, passed_over = find_files(paths, may_be_empty)
    return Sources(files, relations, passed_over)


class _Part(NamedTuple):
    path: Path
    names: list[str]
    #: The sum of its rows' hashes, so that neither their order nor the cut into parts matters.
    checksum: int


def _latest_snapshot(table: Path) -> tuple[Extract, int]:
    from gridlife_jobs.lake.delta_source import identify_snapshot

    table_id, version = identify_snapshot(table)
    return Extract(str(table), table.name, f"Delta version {version}", _sha256(table_id, version)), version


def _delta_extract(table: Path, folder: Path) -> Extract:
    from gridlife_jobs.lake.delta_source import scan_snapshot

    extract, version = _latest_snapshot(table)
    with progress(f"Reading the Delta table {table}"):
        parts = scan_snapshot(table, version, lambda rows: list(_write_parts(folder, False, rows)))
    return _with_parts(extract, parts)


def _relation_extract(study: Study, relation: Relation, folder: Path) -> Extract:
    what, write = f"Reading {relation.table or 'the query'}", partial(_write_parts, folder, True)
    if relation.url:
        from gridlife_jobs.sources.database import read_relation

        with progress(what):
            parts = list(write(read_relation(relation)))
    else:
        from gridlife_jobs.engines import spark, spark_catalog, spark_session

        session = spark_session.session(study.spark)
        frame = spark_catalog.source_frame(session, relation.table, relation.query)
        parts = spark.map_parts(session, what, frame, write)
    sha256 = _sha256([part.names for part in parts[:1]], sum(part.checksum for part in parts) % 2**64)
    return _with_parts(Extract(str(relation), relation.table or "query", "", sha256), parts)


def _with_parts(extract: Extract, parts: Sequence[_Part]) -> Extract:
    if not parts:
        return extract
    if twice := [name for name in parts[0].names if parts[0].names.count(name) > 1]:
        raise InputError(f"{extract}: two columns are named {twice[0]!r}. Give one another name with AS.")
    return replace(extract, parts=tuple(part.path for part in parts))


def _sha256(*content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _write_parts(folder: Path, with_checksum: bool, batches: Iterable[pa.RecordBatch | pa.Table]) -> Iterator[_Part]:
    """A database's batches may differ in their types, and then go to different parts."""
    waiting: list[pa.Table] = []

    def write() -> _Part:
        rows = pa.concat_tables(waiting)
        waiting.clear()
        with arrow_target(path := folder / f"{uuid.uuid4().hex}.parquet") as target:
            pq.write_table(rows, target, row_group_size=BATCH_ROWS, store_schema=False)
        return _Part(path, rows.column_names, _checksum(rows) if with_checksum else 0)

    for batch in filter(len, batches):
        if waiting and (batch.schema != waiting[0].schema or sum(map(len, waiting)) >= _PART_ROWS):
            yield write()
        waiting.append(batch if isinstance(batch, pa.Table) else pa.Table.from_batches([batch]))
    if waiting:
        yield write()


def _checksum(rows: pa.Table) -> int:
    import pandas as pd

    total = 0
    for batch in rows.to_batches(BATCH_ROWS):
        texts = pd.DataFrame({k: as_text(column).to_pandas() for k, column in enumerate(batch.columns)})
        total += int(pd.util.hash_pandas_object(texts, index=False).to_numpy().sum())
    return total
