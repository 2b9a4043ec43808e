"""What an executor does where weather files overlap: merge one stretch of time at one site."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.coverage import Coverage
from gridlife.core.quantities import QUANTITIES
from gridlife.readers.weather.merging import Duplicates, Source, merge_rows, unmerge_rows
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.data_files import DataFile, write_data_file
from gridlife_jobs.lake.weather_windows import read_between

#: One file's values can overrule another's this far from its own rows, so a merge looks this far past its window.
MERGE_CONTEXT_US = 6 * 3600 * 1_000_000
_STORED_COLUMNS = [name for name in WEATHER.schema.names if name != WEATHER.partition]


@dataclass(frozen=True)
class MergeTask:
    """One stretch of time at one site."""

    site: str
    start_us: int
    stop_us: int
    stored: Sequence[DataFile]
    #: New files, each with the number of lines that came before its piece.
    new: Sequence[tuple[DataFile, int]]
    #: By source, the span in which its stored rows go. So do those at any time that its new files have.
    replaced: Mapping[int, Coverage]
    sources: Mapping[int, Source]
    folder: Path


class Merged(NamedTuple):
    files: list[DataFile]
    duplicates: Duplicates
    #: The rows of the stored and the new files that lie in the task's stretch.
    rows_read: int


def merge(task: MergeTask) -> Merged:
    start_us, stop_us = task.start_us - MERGE_CONTEXT_US, task.stop_us + MERGE_CONTEXT_US
    columns = ["time", *QUANTITIES, "source_id"]
    new, old, finished = [], [], []
    rows_read = 0
    for file, lines_before in task.new:
        for rows in read_between(file, [*columns, "line"], start_us, stop_us):
            is_own = _is_own(task, rows)
            rows_read += int(is_own.sum())
            line = rows["line"].to_numpy() + lines_before
            new.append(rows.select(columns).append_column("line", pa.array(np.where(is_own, line, -line))))
    for file in task.stored:
        for rows in read_between(file, _STORED_COLUMNS, start_us, stop_us):
            is_own = _is_own(task, rows)
            rows_read += int(is_own.sum())
            is_known = _is_from_sources(rows, {*task.replaced, *task.sources})
            finished.append(rows.filter(~is_known & is_own))  # another tool's rows stay as they are
            old.append(unmerge_rows(rows.append_column("line", pa.repeat(0, len(rows))).filter(is_known)))
    parts = [_not_replaced(pa.concat_tables(old), new, task.replaced), *new] if old else new
    duplicates = Duplicates()
    if any(map(len, parts)):
        merged, duplicates = merge_rows(pa.concat_tables(parts), task.sources)
        finished.append(merged.filter(_is_own(task, merged)))
    if not (finished := [WEATHER.conform(rows) for rows in finished if len(rows)]):
        return Merged([], duplicates, rows_read)
    rows = finished[0] if len(finished) == 1 else pa.concat_tables(finished).sort_by("time")
    return Merged([write_data_file(task.folder, WEATHER, rows, task.site)], duplicates, rows_read)


def _not_replaced(old: pa.Table, new: Sequence[pa.Table], replaced: Mapping[int, Coverage]) -> pa.Table:
    time_us, source_ids = old["time"].cast(pa.int64()).to_numpy(), old["source_id"].to_numpy()
    goes = np.zeros(len(old), bool)
    for source_id in replaced.keys() & np.unique(source_ids).tolist():
        is_of_source = source_ids == source_id
        goes |= is_of_source & replaced[source_id].holds(time_us)
        if new and (is_of_source & ~goes).any():
            rows = pa.concat_tables(new)
            new_times = rows["time"].filter(pc.equal(rows["source_id"], source_id))
            goes |= is_of_source & np.isin(time_us, new_times.cast(pa.int64()).to_numpy())
    return old.filter(~goes)


def _is_from_sources(rows: pa.Table, source_ids: Collection[int]) -> np.ndarray:
    ids, mixed = pa.array(list(source_ids), pa.int64()), rows["merged_from"].combine_chunks()
    is_known = pc.or_(pc.is_in(rows["source_id"], ids), mixed.is_valid()).to_numpy().copy()
    strangers = pc.invert(pc.is_in(mixed.flatten().field("source_id"), ids))
    is_known[pc.list_parent_indices(mixed).filter(strangers).to_numpy()] = False
    return np.asarray(is_known)


def _is_own(task: MergeTask, rows: pa.Table) -> np.ndarray:
    time_us = rows["time"].cast(pa.int64()).to_numpy()
    return np.asarray((time_us >= task.start_us) & (time_us < task.stop_us))
