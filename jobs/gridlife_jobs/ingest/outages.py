"""`ingest outages`: logs into `outage_rows`, and all of that merged into `outages`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from gridlife.core.phrases import counted
from gridlife.outages.revisions import DoubtfulMove
from gridlife.readers.options import OutageOptions
from gridlife.readers.outages.findings import LogFindings, judge_log
from gridlife.readers.outages.layout import OutageLayout, plan_outages
from gridlife.readers.outages.parsing import parse_outages
from gridlife.readers.rows import no_rows_kept
from gridlife_jobs.common.alerts import Alert, alert
from gridlife_jobs.common.console import progress
from gridlife_jobs.engines import spark, spark_session
from gridlife_jobs.ingest.outage_logs import Reading, Record, exports_of, first_ranks, give_networks, rank_by_content
from gridlife_jobs.ingest.outage_merge import merge_all, merge_touched, tables_agree
from gridlife_jobs.ingest.outage_rows import Comparison, Edit, compare_readings, edit_files
from gridlife_jobs.ingest.outage_search import KEY_COLUMNS
from gridlife_jobs.ingest.pieces import Reader, parse_files
from gridlife_jobs.ingest.reading import Ingest, ingesting
from gridlife_jobs.ingest.rejects import replace_rejects
from gridlife_jobs.ingest.summary import FileSummary, IngestSummary
from gridlife_jobs.ingest.tables import OUTAGE_FILES, OUTAGE_ROWS, OUTAGES
from gridlife_jobs.lake.data_files import DataFile, read_batches, write_data_file
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.sources.identity import Input, superseded_by
from gridlife_jobs.sources.request import Request
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def ingest_outages(
    study: Study, request: Request, replace: bool = False, again: bool = False, is_input: bool = False
) -> IngestSummary:
    """With `replace`, what these logs hold now becomes all that the lake holds. `again` reads unchanged logs too."""
    with ingesting(study, OUTAGES.name, [request], {"replace": replace}, is_input, plan_outages) as ingest:
        lake = ingest.lake
        records = _records(lake)
        changed = ingest.changed_inputs(again or replace)
        ranks = first_ranks(changed, records)
        reader = Reader(OUTAGES.name, _plan, LogFindings, parse_outages, judge_log, partial(_write, ranks), 500_000)
        parsed, empty = parse_files(study, reader, changed, lake.run_folder(OUTAGE_ROWS))
        ingest.note_empty(empty, bool(parsed), replace)
        if parsed:
            if all(log.findings.keeps_only_cancellations for log in parsed) and not ingest.have_options_worked(
                changed[0]
            ):
                raise no_rows_kept(parsed[0].input.path, parsed[0].findings.counts)
            ingest.dropped_ids = superseded_by((log.input for log in parsed), ingest.known)
            if replace:
                ingest.dropped_ids = {old.source_id for old in ingest.known} - {log.input.source_id for log in parsed}
            readings = [
                Reading.of(log, records.get(log.input.source_id), ranks[log.input.source_id], replace) for log in parsed
            ]
            _store(ingest, readings)
        outages = sum(file.rows for file in lake.files(OUTAGES))
        ingest.summary.notes.append(f"The lake holds {counted(outages, 'outage')}.")
    return ingest.summary


def forget_logs(ingest: Ingest) -> None:
    """Takes out the rows of the ingest's `dropped_ids`."""
    _store(ingest, [])


def _records(lake: Lake) -> dict[int, Record]:
    return {record["source_id"]: record for record in lake.read(OUTAGE_FILES).to_pylist()}


def _plan(log: Input) -> OutageLayout:
    assert isinstance(log.options, OutageOptions)
    return plan_outages(log.path, log.options)


def _write(ranks: Mapping[int, float], log: Input, _: OutageLayout, rows: pa.Table, folder: Path) -> list[DataFile]:
    for name, value in (("sequence", log.sequence), ("rank", ranks[log.source_id])):
        rows = rows.append_column(name, pa.repeat(value, len(rows)))
    return [write_data_file(folder, OUTAGE_ROWS, rows)]


def _store(ingest: Ingest, readings: Sequence[Reading]) -> None:
    lake, summary = ingest.lake, ingest.summary
    session = spark_session.session(ingest.study.spark)
    stored = lake.files(OUTAGE_ROWS)
    known = _records(lake)
    staying = {source_id: record for source_id, record in known.items() if source_id not in ingest.dropped_ids}
    comparisons = compare_readings(session, readings, stored, staying.values())
    records = staying | _records_of(readings, comparisons, summary.run_id)
    give_networks(records.values())
    new_ids = records.keys() - known.keys()
    new = [record for source_id, record in records.items() if source_id in new_ids]
    rank_by_content(new, (record for source_id, record in records.items() if source_id not in new_ids))
    for reading in readings:
        reading.rank = records[reading.parsed.input.source_id]["rank"]

    read_ids = {reading.parsed.input.source_id for reading in readings}
    going_ids = (ingest.dropped_ids | (read_ids - comparisons.keys())) & known.keys()
    rows = _edited_rows(session, lake, readings, comparisons, going_ids)
    exports = exports_of(records.values())
    merged = None
    if rows.touched is not None and staying and tables_agree(lake):
        merged = merge_touched(session, lake, rows.files, exports, rows.touched, summary.alerts)
    merged = merged or merge_all(session, lake, rows.files, exports, summary.alerts)

    summary.changes = merged.changes
    summary.alerts += _doubt_alerts(merged.doubtful_moves, {reading.parsed.input.sequence for reading in readings})
    for reading in readings:
        log = reading.parsed
        record, said = records[log.input.source_id], log.description
        counts = log.findings.counts_with(merged.first_held[log.input.sequence])
        file = FileSummary(log.input.path, "log", counts, said.headers, said.notes, log.findings.first_reject)
        file.zone_assumed = said.zone_assumed
        file.kept = record["kept_rows"]
        file.is_keeping_doubtful = comparisons.get(log.input.source_id, Comparison()).is_keeping_doubtful
        summary.files.append(file)
        ingest.note_read(log.input, record["rows"])
    summary.check_rejects(ingest.study.gates)

    with progress("Committing"):
        lake.swap_files(OUTAGE_ROWS, list(set(rows.files) - set(stored)), list(set(stored) - set(rows.files)))
        lake.swap_files(OUTAGES, merged.added, merged.removed)
        rejects = (part for reading in readings for part in reading.parsed.rejects())
        replace_rejects(lake, ingest.dropped_ids | read_ids, rejects)
        lake.replace(OUTAGE_FILES, list(records.values()))


def _records_of(readings: Sequence[Reading], comparisons: Mapping[int, Comparison], run_id: str) -> dict[int, Record]:
    records = {}
    for reading in readings:
        source_id = reading.parsed.input.source_id
        kept_rows, top_rank = 0, reading.rank
        if reading.before and (comparison := comparisons.get(source_id)):
            if reading.keeps_rows:
                kept_rows = max(0, reading.before["rows"] - sum(map(len, comparison.replaced.values())))
            top_rank = max([top_rank, *(float(ranks.max()) for ranks in comparison.ranks.values())])
        records[source_id] = reading.record(run_id, kept_rows, top_rank)
    return records


class _EditedRows(NamedTuple):
    #: All that `outage_rows` will hold.
    files: list[DataFile]
    #: The ids and starts of the rows that come and go; None if they are too many to merge by themselves.
    touched: pa.Table | None


def _edited_rows(
    session: "SparkSession",
    lake: Lake,
    readings: Sequence[Reading],
    comparisons: Mapping[int, Comparison],
    going_ids: Collection[int],
) -> _EditedRows:
    replaced = defaultdict(list)
    for comparison in comparisons.values():
        for file, positions in comparison.replaced.items():
            replaced[file].append(positions)
    stored = lake.files(OUTAGE_ROWS)
    going = [file for file in stored if file.source_id in going_ids]
    staying = [file for file in stored if file.source_id not in going_ids]
    # A file that has been compacted holds several sources, and is written again without those that go.
    edits = [
        Edit(file, np.concatenate(replaced[file]) if file in replaced else None)
        for file in staying
        if file in replaced or (going_ids and file.source_id is None)
    ]
    new = [file for reading in readings for file in reading.parsed.files]
    edits += [
        Edit(file, ranks=ranks) for comparison in comparisons.values() for file, ranks in comparison.ranks.items()
    ]
    edits += [
        Edit(file, ranks=each.rank) for each in readings if each.rank != each.written_rank for file in each.parsed.files
    ]
    edited = edit_files(session, edits, going_ids, lake.run_folder(OUTAGE_ROWS))
    files = [kept for file in (*staying, *new) for kept in (edited[file].files if file in edited else [file])]

    rows_touched = sum(file.rows for file in (*going, *new)) + sum(each.dropped_rows for each in edited.values())
    if not stored or rows_touched > spark.PART_ROWS:
        return _EditedRows(files, None)
    keys = [rows.select(KEY_COLUMNS.names) for file in (*going, *new) for rows in read_batches(file, OUTAGE_ROWS)]
    keys += [each.dropped_keys for each in edited.values()]
    return _EditedRows(files, pa.concat_tables([KEY_COLUMNS.empty_table(), *keys]))


def _doubt_alerts(moves: Sequence[DoubtfulMove], read_sequences: Collection[int]) -> list[Alert]:
    """Only of the logs that were just read, so that an old doubt is not repeated every night."""
    own = sorted(move for move in moves if any(sequence in read_sequences for sequence in move.logs))
    if not own:
        return []
    examples = "; ".join(
        f"{move.event_id} on {move.earlier_component} and then on {move.later_component}" for move in own[:5]
    )
    message = (
        f"Two logs put {counted(len(own), 'event')} on different components, and not clearly as a correction: "
        f"{examples}. Each counts on both. If one was moved, correct the earlier log."
    )
    return [alert("event_on_other_component", message, events=len(own))]
