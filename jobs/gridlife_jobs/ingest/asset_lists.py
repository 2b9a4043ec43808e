"""`ingest converters` and `ingest components`: lists of assets, each into its table.

A list replaces what the same file gave before. An id that another list gave takes this list's values.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.errors import InputError, or_error
from gridlife.core.phrases import counted
from gridlife.readers.asset_list import AssetList
from gridlife.readers.headers import listed
from gridlife.readers.options import ComponentOptions, ReadOptions
from gridlife.readers.rows import Counts
from gridlife_jobs.engines import spark, spark_session
from gridlife_jobs.ingest.extracts import Location, find_sources
from gridlife_jobs.ingest.rejects import replace_rejects
from gridlife_jobs.ingest.rejects_file import reject_rows
from gridlife_jobs.ingest.sources import (
    QUICK_CHECK_BYTES,
    FileSummary,
    IngestSummary,
    all_good,
    fingerprints,
    ingest_inputs,
    loose_files_of_tables,
    passed_over_notes,
    source_id,
)
from gridlife_jobs.ingest.tables import COMPONENTS, CONVERTERS, REJECTS, SITES
from gridlife_jobs.lake.data_files import write_data_file
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import check_outside_tables
from gridlife_jobs.lake.runs import recorded_run, scratch_folder
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.study import Study

R = TypeVar("R", bound=ReadOptions)


def ingest_converters(study: Study, paths: Sequence[Location], options: ReadOptions) -> IngestSummary:
    from gridlife.readers.converter_list import read_converters

    summary, lake = _ingest(study, CONVERTERS, read_converters, paths, options), Lake(study.lake)
    if lacking := sorted(
        set(lake.read(CONVERTERS)["site_id"].to_pylist()) - set(lake.read(SITES)["site_id"].to_pylist())
    ):
        summary.notes.append(f"The lake has no weather yet for {counted(len(lacking), 'site')}: {listed(lacking, 5)}.")
    return summary


def ingest_components(study: Study, paths: Sequence[Location], options: ComponentOptions) -> IngestSummary:
    from gridlife.readers.component_list import read_components

    return _ingest(study, COMPONENTS, read_components, paths, options)


def _ingest(
    study: Study, table: Table, read: Callable[[Path, R], AssetList], paths: Sequence[Location], options: R
) -> IngestSummary:
    sources, lake = find_sources(paths), Lake(study.lake)
    check_outside_tables(lake.path, sources.paths)
    if small := sources.first_small_file(QUICK_CHECK_BYTES):
        read(small, options)
    arguments, inputs = {"paths": paths, **options.model_dump()}, dict[str, str]()
    with recorded_run(lake, study, f"ingest {table.name}", arguments, None, inputs) as run_id:
        files = [file.path.absolute() for file in sources.set_aside(study, scratch_folder(lake, run_id))]
        digests = {path.resolve(): digest for path, (_, digest) in zip(files, fingerprints(files, ()), strict=True)}
        arguments["files"] = {str(path): digest for path, digest in digests.items()}
        inputs |= ingest_inputs(paths, options, digests)
        session = spark_session.session(study.spark)
        lists = all_good(spark.run_tasks(session, "Reading lists", lambda path: or_error(read, path, options), files))
        ids = [source_id(table.name, path, sorted(options.where.items())) for path in files]
        summary = IngestSummary(table.name, run_id, [], notes=passed_over_notes(sources.passed_over))
        new, rejects = table.schema.empty_table(), []
        for path, source, asset_list in zip(files, ids, lists, strict=True):
            rows = _unseen(path, asset_list.rows, new)
            for name, value in (("source_file", str(path.resolve())), ("source_id", source)):
                rows = rows.append_column(name, pa.repeat(value, len(rows)))
            new = pa.concat_tables([new, table.conform(rows)])
            rejects.append(reject_rows(asset_list.rejects, path, source, table.name))
            counts = asset_list.counts + Counts(merged=len(asset_list.rows) - len(rows))
            summary.files.append(
                FileSummary(
                    path, "list", counts, asset_list.headers, asset_list.notes, next(iter(asset_list.rejects), None)
                )
            )

        key, old_files = table.columns[0].name, lake.files(table)
        old = lake.read(table).sort_by(key)
        ids += loose_files_of_tables(files, old.group_by(["source_id", "source_file"]).aggregate([]).to_pylist())
        others = old.filter(pc.invert(pc.is_in(old["source_id"], pa.array(ids))))
        kept = others.filter(pc.invert(pc.is_in(others[key], new[key].combine_chunks())))
        fleet = pa.concat_tables([kept, new]).sort_by(key)
        if fleet.equals(old):
            summary.notes.append(f"The lake already held exactly these {table.name}.")
        else:
            lake.swap_files(table, [write_data_file(lake.run_folder(table), table, fleet)], old_files)
            summary.notes += _changes(table.name.removesuffix("s"), old[key], fleet[key], len(others) - len(kept))
        _update_rejects(lake, ids, pa.concat_tables(rejects))
        return summary


def _update_rejects(lake: Lake, ids: list[int], rejects: pa.Table) -> None:
    stored, order = lake.read(REJECTS), [("source_file", "ascending"), ("line", "ascending")]
    earlier = stored.filter(pc.is_in(stored["source_id"], pa.array(ids)))
    if not lake.has(REJECTS) or not earlier.sort_by(order).equals(rejects.sort_by(order)):
        replace_rejects(lake, ids, [rejects])


def _unseen(path: Path, rows: pa.Table, earlier: pa.Table) -> pa.Table:
    """The rows that no earlier list of this call has. Two lists of one call must not disagree."""
    key = rows.column_names[0]
    repeated = pc.is_in(rows[key], earlier[key].combine_chunks())
    if pc.any(repeated).as_py():
        first = {row[key]: row for row in earlier.to_pylist()}
        for row in rows.filter(repeated).to_pylist():
            if any(value != first[row[key]][name] for name, value in row.items()):
                raise InputError(
                    f"{path}: {key} {row[key]!r} has other values in {first[row[key]]['source_file']}. "
                    "Make them agree, or ingest the correct list afterwards in a separate command."
                )
    return rows.filter(pc.invert(repeated))


def _changes(noun: str, old_ids: pa.ChunkedArray, new_ids: pa.ChunkedArray, taken_over: int) -> list[str]:
    notes = []
    if gone := sorted(set(old_ids.to_pylist()) - set(new_ids.to_pylist())):
        notes.append(f"Removed {counted(len(gone), noun)} that the file no longer holds: {listed(gone, 5)}.")
    if taken_over:
        notes.append(f"Replaced {counted(taken_over, noun)} that another list had given.")
    return [*notes, f"The lake now holds {counted(len(new_ids), noun)}."]
