"""`ingest outages`: logs into `outage_rows`, and all of that merged into `outages`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from gridlife.core.phrases import counted
from gridlife.readers.options import OutageOptions
from gridlife.readers.outages.findings import LogFindings, judge_log
from gridlife.readers.outages.layout import OutageLayout, plan_outages
from gridlife.readers.outages.parsing import parse_outages
from gridlife.readers.rows import Counts
from gridlife_jobs.common.console import progress
from gridlife_jobs.engines import spark, spark_session
from gridlife_jobs.ingest.extracts import Location, find_sources
from gridlife_jobs.ingest.outage_merge import is_as_left_by, merge_all, merge_touched
from gridlife_jobs.ingest.pieces import Reader, parse_files
from gridlife_jobs.ingest.rejects import replace_rejects
from gridlife_jobs.ingest.sources import (
    QUICK_CHECK_BYTES,
    FileSummary,
    IngestSummary,
    Input,
    fingerprints,
    ingest_inputs,
    loose_files_of_tables,
    passed_over_notes,
    source_id,
)
from gridlife_jobs.ingest.tables import OUTAGE_FILES, OUTAGE_ROWS, OUTAGES
from gridlife_jobs.lake.data_files import DataFile, without_sources, write_data_file
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import check_outside_tables
from gridlife_jobs.lake.runs import recorded_run, scratch_folder
from gridlife_jobs.study import Study

#: A log that an earlier version has read is read again, even if it is unchanged.
_READER_VERSION = 2


@dataclass(frozen=True)
class _Log(Input):
    sequence: int


def ingest_outages(
    study: Study, paths: Sequence[Location], options: OutageOptions, replace: bool = False, again: bool = False
) -> IngestSummary:
    """With `replace`, these logs become all that the lake holds. `again` reads unchanged logs too."""
    sources, lake = find_sources(paths), Lake(study.lake)
    check_outside_tables(lake.path, sources.paths)
    if small := sources.first_small_file(QUICK_CHECK_BYTES):
        plan_outages(small, options)
    arguments, inputs = {"paths": paths, "replace": replace, **options.model_dump()}, dict[str, str]()
    with recorded_run(lake, study, "ingest outages", arguments, None, inputs) as run_id:
        sources_read = sources.set_aside(study, scratch_folder(lake, run_id))
        known, files = lake.read(OUTAGE_FILES).to_pylist(), [file.path.absolute() for file in sources_read]
        first, folder = 1 + max((record["sequence"] for record in known), default=0), lake.folder(OUTAGE_ROWS) / run_id
        logs = [
            _Log(path, source_id(OUTAGES.name, path), options, folder, *fingerprint, first + k)
            for k, (path, fingerprint) in enumerate(zip(files, fingerprints(files, known), strict=True))
        ]
        records = {record["source_id"]: [record] for record in known if record["reader_version"] == _READER_VERSION}
        inputs |= ingest_inputs(paths, options, {log.path: log.sha256 for log in logs})
        changed = [log for log in logs if replace or again or not log.is_recorded_in(records.get(log.source_id, []))]
        unchanged = [log.path for log in logs if log not in changed]
        summary = IngestSummary(OUTAGES.name, run_id, [], unchanged, passed_over_notes(sources.passed_over))
        if changed:
            ids = {log.source_id for log in changed} | loose_files_of_tables(files, known)
            staying = [] if replace else [record for record in known if record["source_id"] not in ids]
            _store(study, lake, changed, known, staying, summary)
        summary.notes.append(f"The lake holds {counted(sum(file.rows for file in lake.files(OUTAGES)), 'outage')}.")
        return summary


def _store(
    study: Study,
    lake: Lake,
    logs: list[_Log],
    known: list[dict[str, Any]],
    staying: list[dict[str, Any]],
    summary: IngestSummary,
) -> None:
    session = spark_session.session(study.spark)
    parsed = parse_files(session, _READER, logs)
    coming = [
        log.input.record(log.input.sequence, summary.run_id)
        | {"timezone": log.description.timezone, "rows": log.findings.counts.stored, "reader_version": _READER_VERSION}
        for log in parsed
    ]
    going = {record["source_id"] for record in (*known, *coming)} - {record["source_id"] for record in staying}
    stored, new = lake.files(OUTAGE_ROWS), [file for log in parsed for file in log.files]
    replaced = [record for record in known if record["source_id"] in going]
    # A file that has been compacted holds several sources, and is written again without those that go.
    mixed = [file for file in stored if file.source_id is None]
    staying_files = [file for file in stored if file.source_id is not None and file.source_id not in going]
    is_intact = bool(staying) and is_as_left_by(lake, max(known, key=lambda record: record["sequence"])["run_id"])
    if replaced or not is_intact:
        without_going = partial(without_sources, OUTAGE_ROWS, going, logs[0].folder)
        mixed = [file for rest in spark.run_tasks(session, "Replacing rows", without_going, mixed) for file in rest]
    outage_rows = [*staying_files, *mixed, *new]
    added, removed = list(set(outage_rows) - set(stored)), list(set(stored) - set(outage_rows))

    merged = None
    if is_intact and sum(record["rows"] for record in (*replaced, *coming)) <= spark.PART_ROWS:
        merged = merge_touched(session, lake, outage_rows, [*removed, *new], going)
    merged = merged or merge_all(session, lake, outage_rows, summary.notes)
    for log in parsed:
        counts = log.findings.counts + Counts(merged=log.findings.counts.stored - merged.first_held[log.input.sequence])
        summary.files.append(
            FileSummary(
                log.input.path, "log", counts, log.description.headers, log.description.notes, log.findings.first_reject
            )
        )

    with progress("Committing"):
        lake.swap_files(OUTAGE_ROWS, added, removed)
        lake.swap_files(OUTAGES, merged.added, merged.removed)
        replace_rejects(lake, going, (rows for log in parsed for rows in log.rejects()))
        lake.replace(OUTAGE_FILES, [*staying, *coming])


def _store_rows(log: _Log, _: OutageLayout, rows: pa.Table) -> list[DataFile]:
    return [
        write_data_file(log.folder, OUTAGE_ROWS, rows.append_column("sequence", pa.repeat(log.sequence, len(rows))))
    ]


_READER = Reader(OUTAGES.name, plan_outages, LogFindings, parse_outages, judge_log, _store_rows, rows_a_file=500_000)
