"""Brings `outages` into line with `outage_rows`: the outages that some rows bear on, or else all of them."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.paths import opened_parquet
from gridlife.core.zones import US_PER_DAY
from gridlife.outages.merging import merge_outages
from gridlife_jobs.engines import spark
from gridlife_jobs.ingest.other_outages import sort_out_other_rows
from gridlife_jobs.ingest.tables import OUTAGE_ROWS, OUTAGES
from gridlife_jobs.lake.data_files import CARRIED, DataFile, read_batches, write_data_file, write_data_files
from gridlife_jobs.lake.delta_log import RUN_MARK, commits_back_from
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import is_run_file
from gridlife_jobs.lake.schema import Table

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

#: The next exports will repeat or close the latest outages, so among many those get a small file of their own.
_RECENT_DAYS, _MANY_ROWS = 60, 50_000


class Merged(NamedTuple):
    """The change to `outages`, and how many outages each export was the first to hold."""

    added: list[DataFile]
    removed: list[DataFile]
    first_held: Counter[int]


def merge_all(session: "SparkSession", lake: Lake, files: Sequence[DataFile], notes: list[str]) -> Merged:
    """`files` are all that `outage_rows` will hold."""
    merge = partial(_merge, lake.run_folder(OUTAGES))
    parts = spark.run_by_key(session, "Merging outages", [spark.Rows(OUTAGE_ROWS, files)], "component_id", merge)
    rebuilt, carried = sort_out_other_rows(session, lake, notes)
    added = [*(file for written, _ in parts for file in written), *carried]
    return Merged(added, rebuilt, sum((counts for _, counts in parts), Counter[int]()))


def is_as_left_by(lake: Lake, run_id: str) -> bool:
    """Whether that ingest was the last to change any row, so that the two tables still agree."""
    for table in (OUTAGE_ROWS, OUTAGES):
        if (version := lake.last_change(table)) is None:
            return False
        commit = next(commits_back_from(lake.folder(table), version), None)
        if commit is None or commit.info.get(RUN_MARK) != run_id:
            return False
    return True


def merge_touched(
    session: "SparkSession",
    lake: Lake,
    files: Sequence[DataFile],
    changed: Sequence[DataFile],
    source_ids: Collection[int],
) -> Merged | None:
    """Merge again only the outages of these sources, whose old and new rows are in `changed`.

    None if that cannot be done: they have too many rows, or lie in a file that may hold another tool's.
    """
    wanted = pa.array(list(source_ids), pa.int64())
    batches = (rows for file in changed for rows in read_batches(file, OUTAGE_ROWS))
    touched = (rows.filter(pc.is_in(rows["source_id"], wanted)) for rows in batches)
    keys = _Keys.of(pa.concat_tables([OUTAGE_ROWS.schema.empty_table(), *touched]))
    merged_files = [file for file in lake.files(OUTAGES) if not file.path.name.startswith(CARRIED)]
    tasks = [
        (table.name, file)
        for table, held in ((OUTAGE_ROWS, files), (OUTAGES, merged_files))
        for file in held
        if keys.may_be_in(file)
    ]
    split = partial(_split, keys, lake.run_folder(OUTAGES))
    found = [
        (name, file, *result)
        for (name, file), result in zip(tasks, spark.run_tasks(session, "Finding outages", split, tasks), strict=True)
        if result
    ]
    rows = [part for name, _, parts, _ in found if name == OUTAGE_ROWS.name for part in parts]
    removed = [file for name, file, *_ in found if name == OUTAGES.name]
    is_foreign = any(not is_run_file(lake.folder(OUTAGES), file.path) for file in removed)
    if is_foreign or sum(map(len, rows)) > 2 * spark.PART_ROWS:
        return None
    written, first_held = _merge(lake.run_folder(OUTAGES), [pa.concat_tables(rows)])
    return Merged([*written, *(file for *_, rest in found for file in rest)], removed, first_held)


@dataclass(frozen=True)
class _Keys:
    """Rows can merge only if they share a component and an event's id or, with no id, a component and a start."""

    whole: pa.Array
    #: By column, the sorted values that are looked for.
    values: dict[str, pa.Array]

    @classmethod
    def of(cls, rows: pa.Table) -> "_Keys":
        columns = {"event_id": rows["event_id"], "start_time": rows["start_time"].filter(rows["event_id"].is_null())}
        return cls(_keys(rows).unique(), {name: held.drop_null().unique().sort() for name, held in columns.items()})

    def may_be_in(self, file: DataFile) -> bool:
        """By the file's footer alone."""
        with opened_parquet(file.path) as parquet:
            groups = [parquet.metadata.row_group(k) for k in range(parquet.metadata.num_row_groups)]
        for column in (group.column(k) for group in groups for k in range(group.num_columns)):
            values, held = self.values.get(column.path_in_schema, ()), column.statistics
            if not len(values) or (held is not None and held.null_count == column.num_values):
                continue
            if held is None or not held.has_min_max or column.physical_type == "INT96":
                return True
            least, most = (pa.scalar(value, values.type) for value in (held.min, held.max))
            if pc.any(pc.and_(pc.greater_equal(values, least), pc.less_equal(values, most))).as_py():
                return True
        return False

    def match(self, rows: pa.Table) -> pa.Array:
        likely = pc.or_(*(pc.is_in(rows[name], values) for name, values in self.values.items())).to_numpy()
        likely = np.array(likely)
        likely[likely] = pc.is_in(_keys(rows.filter(likely)), self.whole).to_numpy()
        return pa.array(likely)


def _keys(rows: pa.Table) -> pa.ChunkedArray:
    start = pc.if_else(rows["event_id"].is_null(), rows["start_time"].cast(pa.int64()).cast(pa.string()), "")
    return pc.binary_join_element_wise(rows["component_id"], rows["event_id"].fill_null(""), start, "\0")


def _split(keys: _Keys, folder: Path, task: tuple[str, DataFile]) -> tuple[list[pa.Table], list[DataFile]] | None:
    """A file's rows with these keys, if of `outage_rows`; or else new files with the rest. None if it has none."""
    name, file = task
    table: Table = OUTAGES if name == OUTAGES.name else OUTAGE_ROWS
    batches = [(rows, keys.match(rows)) for rows in read_batches(file, table)]
    if not any(matches.true_count for _, matches in batches):
        return None
    if table is OUTAGE_ROWS:
        return [rows.filter(matches) for rows, matches in batches], []
    return [], write_data_files(folder, table, (rows.filter(pc.invert(matches)) for rows, matches in batches))


def _merge(folder: Path, parts: list[pa.Table]) -> tuple[list[DataFile], Counter[int]]:
    merged, first_held = merge_outages(parts[0].to_pandas())
    start_us = merged["start_time"].cast(pa.int64()).to_numpy()
    is_recent = (start_us > start_us.max() - _RECENT_DAYS * US_PER_DAY) | (len(merged) < _MANY_ROWS)
    shares = (merged.filter(chosen) for chosen in (~is_recent, is_recent) if chosen.any())
    return [write_data_file(folder, OUTAGES, rows) for rows in shares], first_held
