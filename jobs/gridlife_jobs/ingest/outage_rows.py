"""Changes to `outage_rows`: the rows that a new reading replaces, and the ranks of those that it brings."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.arrays import Floats, Integers
from gridlife.core.coverage import NO_COVERAGE, Coverage, is_too_sparse
from gridlife.outages.rereading import VALUES, Replacement, digested, ranks_of, replaced_rows
from gridlife_jobs.engines import spark
from gridlife_jobs.ingest.outage_logs import Reading, Record, extent_of, read_columns
from gridlife_jobs.ingest.outage_search import KEY_COLUMNS, Footer
from gridlife_jobs.ingest.tables import OUTAGE_ROWS
from gridlife_jobs.lake.data_files import DataFile, check_all_read, read_batches, write_data_files

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass
class Comparison:
    """Of a log's new reading with the rows that it gave before."""

    #: By stored file, the positions of the rows that go.
    replaced: dict[DataFile, Integers] = field(default_factory=dict)
    #: By new file, the ranks of its rows, where those are not simply the log's.
    ranks: dict[DataFile, Floats] = field(default_factory=dict)
    is_keeping_doubtful: bool = False


class _ComparisonTask(NamedTuple):
    source_id: int
    stored: Sequence[DataFile]
    new: Sequence[DataFile]
    coverage: Coverage
    extent: Coverage
    covered_before: Coverage
    is_rolling: bool
    rank: float
    #: For a row that no earlier reading had. One that other flags let through is from the latest export.
    unmatched_rank: float
    replaces_all: bool
    has_rivals: bool
    news_rank: float | None


def compare_readings(
    session: "SparkSession", readings: Sequence[Reading], stored: Sequence[DataFile], records: Collection[Record]
) -> dict[int, Comparison]:
    """By source. A log is left out if its new reading plainly replaces all its rows."""
    tasks = []
    news_rank = max((record["top_rank"] for record in records), default=0) + 0.5
    newer_exports = [reading for reading in readings if reading.is_newer_export]
    for reading in readings:
        before = reading.before
        if before is None:
            continue
        has_rivals = any(_is_rival(other, reading, before) for other in records)
        # Or another's news of this same call would outrank its own.
        has_rivals |= reading.is_newer_export and any(
            other is not reading and _overlap(other.extent, reading.extent) for other in newer_exports
        )
        # The file that gave all these rows is only read by other code, so none of them is to stay.
        is_same_file = before["sha256"] == reading.parsed.input.sha256 and not before["kept_rows"]
        replaces_all = is_same_file or not reading.keeps_rows
        if not reading.keeps_rows and not reading.is_newer_export and before["top_rank"] == before["rank"]:
            continue  # no row of it has another rank to keep
        if has_rivals or not (replaces_all or _covers_all(reading, before)):
            task = _ComparisonTask(
                source_id=before["source_id"],
                stored=[file for file in stored if file.source_id in (None, before["source_id"])],
                new=list(reading.parsed.files),
                coverage=reading.coverage,
                extent=reading.extent,
                covered_before=Coverage(*before["last_covered_us"]),
                is_rolling=reading.is_newer_export or before["kept_rows"] > 0,
                rank=reading.rank,
                unmatched_rank=reading.rank if reading.parsed.input.keeps_earlier_rows else before["top_rank"],
                replaces_all=replaces_all,
                has_rivals=has_rivals,
                news_rank=news_rank if reading.is_newer_export else None,
            )
            tasks.append(task)
    comparisons = spark.run_tasks(session, "Comparing with earlier readings", _compare, tasks)
    return {task.source_id: comparison for task, comparison in zip(tasks, comparisons, strict=True)}


def _is_rival(other: Record, reading: Reading, before: Record) -> bool:
    """Whether another log of the same time outranks this one, so that each row's own rank matters."""
    extent = extent_of(other)
    overlaps = _overlap(extent, reading.extent)
    overlaps |= reading.has_undated or extent == NO_COVERAGE  # a cancellation with no start may be of any time
    return bool(other["source_id"] != before["source_id"] and other["top_rank"] > before["rank"] and overlaps)


def _overlap(one: Coverage, other: Coverage) -> bool:
    return one.first_us <= other.last_us and one.last_us >= other.first_us


def _covers_all(reading: Reading, before: Record) -> bool:
    held_us = np.array(extent_of(before)[:2])
    ends_early_enough = reading.coverage.first_end_us <= Coverage(*before["covered_us"]).first_end_us
    is_full = not is_too_sparse(reading.rows, before["rows"] - reading.rows)
    return bool(reading.coverage.holds(held_us).all() and ends_early_enough and is_full)


def _compare(task: _ComparisonTask) -> Comparison:
    new = pd.concat([_digested_rows(file, task.source_id) for file in task.new], ignore_index=True)
    event_ids = pa.concat_tables(read_columns(file, ["event_id"]) for file in task.new)["event_id"].drop_null().unique()
    first_us = min(task.extent.first_us, task.covered_before.first_us)
    last_us = max(task.extent.last_us, task.covered_before.last_us)
    files = [
        footer.file
        for footer in map(Footer.of, task.stored)
        if task.replaces_all
        or footer.may_start_between(first_us, last_us)
        or footer.event_ids.may_hold(event_ids)
        or (footer.starts.may_be_null and not task.is_rolling)
    ]
    parts = [_digested_rows(file, task.source_id).assign(file=k) for k, file in enumerate(files)]
    old = pd.concat([new[:0].assign(file=0), *parts], ignore_index=True)

    if task.replaces_all:
        replacement = Replacement(np.ones(len(old), bool), is_sparse=False)
    else:
        replacement = replaced_rows(old, new, task.coverage, task.covered_before.last_us, task.is_rolling)
    replaced = old[replacement.is_replaced].groupby("file")["position"]
    kept_us = old["start_us"][~replacement.is_replaced]
    has_lost_its_end = kept_us.between(task.coverage.last_us + 1, task.covered_before.last_us).any()
    comparison = Comparison({files[k]: positions.to_numpy() for k, positions in replaced})
    comparison.is_keeping_doubtful = bool(replacement.is_sparse or has_lost_its_end)
    if task.has_rivals:
        all_ranks = ranks_of(new, old.fillna({"rank": task.rank}), task.unmatched_rank, task.news_rank)
        ranks = np.split(all_ranks, np.cumsum([file.rows for file in task.new]))
        comparison.ranks = {file: own for file, own in zip(task.new, ranks, strict=False) if (own != task.rank).any()}
    return comparison


def _digested_rows(file: DataFile, source_id: int) -> pd.DataFrame:
    """One source's rows, each with its position in the file."""
    parts = []
    rows_before = 0
    for rows in (OUTAGE_ROWS.schema.empty_table(), *read_batches(file, OUTAGE_ROWS)):
        positions = np.flatnonzero(pc.equal(rows["source_id"], source_id).fill_null(False).to_numpy())
        own = rows.select([*VALUES, "rank", "row_hash"]).take(positions).to_pandas()
        parts.append(digested(own).assign(position=positions + rows_before))
        rows_before += len(rows)
    return pd.concat(parts, ignore_index=True)


class Edit(NamedTuple):
    """What becomes of one file."""

    file: DataFile
    #: The positions of rows that go, beside those of the sources that go whole.
    replaced: Integers | None = None
    #: New ranks for its rows: one for each, or one for all.
    ranks: Floats | float | None = None


class Edited(NamedTuple):
    files: list[DataFile]
    dropped_rows: int
    #: Those of the dropped rows; None if they are too many to send back.
    dropped_keys: pa.Table | None


def edit_files(
    session: "SparkSession", edits: Sequence[Edit], going_ids: Collection[int], folder: Path
) -> Mapping[DataFile, Edited]:
    results = spark.run_tasks(session, "Replacing rows", partial(_edit, going_ids, folder), edits)
    for edit, edited in zip(edits, results, strict=True):
        check_all_read([edit.file], edited.dropped_rows + sum(file.rows for file in edited.files))
    return {edit.file: edited for edit, edited in zip(edits, results, strict=True)}


def _edit(going_ids: Collection[int], folder: Path, edit: Edit) -> Edited:
    is_dropped = np.zeros(edit.file.rows, bool)
    if edit.file.source_id is None:
        sources = read_columns(edit.file, ["source_id"])["source_id"]
        is_dropped |= pc.is_in(sources, pa.array(list(going_ids), pa.int64())).to_numpy()
    if edit.replaced is not None:
        is_dropped[edit.replaced] = True
    if not is_dropped.any() and edit.ranks is None:
        return Edited([edit.file], 0, KEY_COLUMNS.empty_table())

    keys = [KEY_COLUMNS.empty_table()]

    def staying() -> Iterable[pa.Table]:
        rows_before = 0
        for rows in read_batches(edit.file, OUTAGE_ROWS):
            own = slice(rows_before, rows_before + len(rows))
            rows_before = own.stop
            if edit.ranks is not None:
                ranks = np.broadcast_to(edit.ranks, len(is_dropped))[own].copy()
                rows = rows.set_column(rows.column_names.index("rank"), "rank", pa.array(ranks))
            keys.append(rows.select(KEY_COLUMNS.names).filter(is_dropped[own]))
            yield rows.filter(~is_dropped[own])

    files = write_data_files(folder, OUTAGE_ROWS, staying())
    dropped_rows = int(is_dropped.sum())
    return Edited(files, dropped_rows, pa.concat_tables(keys) if dropped_rows <= spark.PART_ROWS else None)
