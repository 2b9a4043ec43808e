"""Finds the sources that a user names, and copies those that are not loose files to Parquet.

Those are Delta tables, and tables and queries of a database or of the Spark session. Each copy lasts as long as its
ingest, and is read and judged as a file would be.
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
    """The files and relations that a user named. Nothing has been read yet."""

    files: list[NamedFile]
    relations: list[Relation]
    #: Files in folders whose names are not those of data.
    passed_over: list[Path]

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    def check_some(self, locations: Sequence[Location]) -> None:
        """Refuse locations that hold no source, for a reading that cannot do with an empty folder."""
        if not self.files and not self.relations:
            raise InputError(f"{locations[0]}: the folder holds no data file.")

    def first_small_file(self, most_bytes: int) -> Path | None:
        """Return the first source, if it is a file that is small enough to be tried before Spark has started."""
        if not self.files or self.files[0].is_delta_table:
            return None
        path = self.files[0].path
        return path if path.stat().st_size < most_bytes else None

    def _with_tables_as(self, extract: Callable[[Path], Extract]) -> list[NamedFile]:
        """Return the files, with each Delta table replaced by what `extract` makes of it."""
        files = []
        for file in self.files:
            if file.is_delta_table:
                file = file._replace(path=extract(file.path.resolve()).as_path())
            files.append(file)
        return files

    def identified(self) -> list[NamedFile]:
        """Return the files, with each Delta table as its latest version, which shows if it has changed."""
        return self._with_tables_as(lambda table: _latest_snapshot(table).extract)

    def stage(self, study: Study, folder: Path) -> list[NamedFile]:
        """Copy each table and query to Parquet in `folder`, and return every source as a file that can be read."""
        files = self._with_tables_as(lambda table: _delta_extract(table, folder))
        for relation in self.relations:
            files.append(NamedFile(_relation_extract(study, relation, folder).as_path(), False))
        return files


def find_sources(locations: Sequence[Location], may_be_empty: bool = False) -> Sources:
    """Expand the paths, folders and globs among these locations, and list the relations beside them."""
    relations = [location for location in locations if isinstance(location, Relation)]
    paths = (location for location in locations if not isinstance(location, Relation))
    files, passed_over = find_files(paths, may_be_empty)
    return Sources(files, relations, passed_over)


class _Part(NamedTuple):
    """One Parquet file of a copy."""

    path: Path
    names: list[str]
    #: The sum of its rows' hashes, so that neither their order nor the cut into parts matters.
    checksum: int


class _DeltaVersion(NamedTuple):
    #: It identifies the version, and has no rows yet.
    extract: Extract
    version: int


def _latest_snapshot(table: Path) -> _DeltaVersion:
    from gridlife_jobs.lake.delta_source import identify_snapshot

    table_id, version = identify_snapshot(table)
    extract = Extract(str(table), table.name, f"Delta version {version}", _sha256(table_id, version))
    return _DeltaVersion(extract, version)


def _delta_extract(table: Path, folder: Path) -> Extract:
    from gridlife_jobs.lake.delta_source import scan_snapshot

    extract, version = _latest_snapshot(table)
    with progress(f"Reading the Delta table {table}"):
        parts = scan_snapshot(table, version, lambda rows: list(_write_parts(folder, False, rows)))
    return _with_parts(extract, parts)


def _relation_extract(study: Study, relation: Relation, folder: Path) -> Extract:
    what = f"Reading {relation.table or 'the query'}"
    write = partial(_write_parts, folder, True)
    if relation.url:
        from gridlife_jobs.sources.database import read_relation

        with progress(what):
            parts = list(write(read_relation(relation)))
    else:
        from gridlife_jobs.engines import spark, spark_catalog, spark_session

        session = spark_session.session(study.spark)
        frame = spark_catalog.source_frame(session, relation.table, relation.query)
        parts = spark.map_parts(session, what, frame, write)
    header = [parts[0].names] if parts else []
    checksum = sum(part.checksum for part in parts) % 2**64
    sha256 = _sha256(header, checksum)
    return _with_parts(Extract(str(relation), relation.table or "query", "", sha256), parts)


def _with_parts(extract: Extract, parts: Sequence[_Part]) -> Extract:
    if not parts:
        return extract
    names = parts[0].names
    twice = [name for name in names if names.count(name) > 1]
    if twice:
        raise InputError(f"{extract}: two columns are named {twice[0]!r}. Give one another name with AS.")
    return replace(extract, parts=tuple(part.path for part in parts))


def _sha256(*content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _write_parts(folder: Path, with_checksum: bool, batches: Iterable[pa.RecordBatch | pa.Table]) -> Iterator[_Part]:
    """Write batches as Parquet files. A database's batches may differ in their types, and then start a file."""
    waiting: list[pa.Table] = []

    def write() -> _Part:
        rows = pa.concat_tables(waiting)
        waiting.clear()
        path = folder / f"{uuid.uuid4().hex}.parquet"
        with arrow_target(path) as target:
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
