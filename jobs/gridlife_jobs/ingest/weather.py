"""`ingest weather`: files into the `weather`, `sites`, `source_files` and `rejects` tables.

Nothing is committed until every file has been read, merged and judged.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from gridlife.phrases import counted
from gridlife.readers.files import find_files
from gridlife.readers.options import WeatherOptions
from gridlife.readers.rows import Counts, Reject, check_mostly_good
from gridlife.readers.weather.merging import Duplicates, Source, check_clashes, clash_rejects
from gridlife_jobs.console import progress
from gridlife_jobs.ingest.pieces import parse_files
from gridlife_jobs.ingest.rejects import replace_rejects
from gridlife_jobs.ingest.rejects_file import reject_rows
from gridlife_jobs.ingest.sites import check_one_place, describe_site
from gridlife_jobs.ingest.sources import FileSummary, IngestSummary, ingest_inputs, passed_over_notes
from gridlife_jobs.ingest.weather_files import (
    READER,
    ParsedFile,
    SiteFrom,
    WeatherFile,
    identify,
    quick_check,
    source_records,
    spans_by_site,
)
from gridlife_jobs.ingest.weather_merge import MERGE_CONTEXT_US, MergeTask, merge
from gridlife_jobs.ingest.weather_plan import plan_site
from gridlife_jobs.runtime import spark, spark_session
from gridlife_jobs.runtime.converter_tables import SITES, SOURCE_FILES, WEATHER
from gridlife_jobs.runtime.data_files import DataFile, as_microseconds, window_edges
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.runs import recorded_run
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Record = dict[str, Any]


@dataclass(frozen=True)
class _Sources:
    """Rows of `source_files`: those that stay, those that go, and those that come."""

    staying: list[Record]
    going: list[Record]
    coming: list[Record]

    @property
    def sites(self) -> list[str]:
        return sorted({source["site_id"] for source in (*self.going, *self.coming)})


def ingest_weather(
    study: Study,
    paths: Sequence[str | Path],
    options: WeatherOptions,
    site: str | None = None,
    site_from: SiteFrom | None = None,
    replace: bool = False,
    again: bool = False,
) -> IngestSummary:
    """With `replace`, these files become all that the lake holds for their sites. `again` reads unchanged files too."""
    found, passed_over = find_files(paths)
    lake = Lake(study.lake)
    arguments = {"paths": paths, "site": site, "site_from": site_from, "replace": replace, **options.model_dump()}
    inputs: dict[str, str] = {}
    with recorded_run(lake, study, "ingest weather", arguments, None, inputs) as run_id:
        known = lake.read(SOURCE_FILES).to_pylist()
        files = identify(found, site, site_from, options, known, lake.folder(WEATHER) / run_id)
        inputs |= ingest_inputs(paths, options, {file.path: file.sha256 for file in files}, site, site_from)
        by_source = _grouped(known, "source_id")
        changed = [file for file in files if replace or again or not file.is_recorded_in(by_source[file.source_id])]
        changed_ids = {file.source_id for file in changed}
        unchanged = [file.path for file in files if file.source_id not in changed_ids]
        summary = IngestSummary(WEATHER.name, run_id, [], unchanged, passed_over_notes(passed_over))
        touched = {source["site_id"] for file in files for source in by_source[file.source_id]}
        if changed:
            quick_check(changed[0], options)
            touched |= _store(spark_session.session(study.spark), lake, changed, known, replace, summary)
        summary.sites = [row for row in lake.read(SITES).sort_by("site_id").to_pylist() if row["site_id"] in touched]
        return summary


def _grouped(records: Iterable[Record], key: str) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def _store(
    session: "SparkSession",
    lake: Lake,
    files: list[WeatherFile],
    known: list[Record],
    replace: bool,
    summary: IngestSummary,
) -> set[str]:
    parsed = parse_files(session, READER, files)
    sources = _sort_sources(parsed, known, replace, summary.run_id)
    by_site = _grouped([*sources.staying, *sources.coming], "site_id")
    for site in sources.sites:
        check_one_place(site, by_site[site])

    before = lake.files(WEATHER)
    after, duplicates = _merge(session, parsed, before, sources, by_site)
    clashes = {}
    for file in parsed:
        clashes[file.input.source_id], file_summary = _conclude(file, duplicates)
        summary.files.append(file_summary)
    surveys = [(site, after[site], by_site[site]) for site in sources.sites if after[site]]
    described = spark.run_tasks(session, "Checking sites", describe_site, surveys)

    with progress("Committing"):
        old = {file for file in before if file.partition in after}
        new = {file for own in after.values() for file in own}
        spark.commit(session, lake, WEATHER, sorted(new - old, key=lambda f: (f.partition, f.span_us)), list(old - new))
        gone = {s["source_id"] for s in (*sources.going, *sources.coming)} - {s["source_id"] for s in sources.staying}
        replace_rejects(lake, gone, _rejects(parsed, clashes), summary.counts.rejected > 0)
        others = [row for row in lake.read(SITES).to_pylist() if row["site_id"] not in after]
        lake.replace(SITES, [*others, *described])
        lake.replace(SOURCE_FILES, [*sources.staying, *sources.coming])
    return set(after)


def _sort_sources(parsed: list[ParsedFile], known: list[Record], replace: bool, run_id: str) -> _Sources:
    first = 1 + max((source["sequence"] for source in known), default=0)
    coming = [
        record for sequence, file in enumerate(parsed, first) for record in source_records(file, sequence, run_id)
    ]
    ids, sites = {source["source_id"] for source in coming}, {source["site_id"] for source in coming}
    sources = _Sources([], [], coming)
    for source in known:
        goes = source["source_id"] in ids or (replace and source["site_id"] in sites)
        (sources.going if goes else sources.staying).append(source)
    return sources


def _merge(
    session: "SparkSession",
    parsed: list[ParsedFile],
    stored: list[DataFile],
    sources: _Sources,
    by_site: dict[Any, list[Record]],
) -> tuple[dict[str, list[DataFile]], Duplicates]:
    """The files that each touched site will have, and the duplicates found on the way."""
    lines_before = {data: lines for file in parsed for data, lines in file.files.items()}
    unordered = {
        data
        for file in parsed
        for spans in [spans_by_site(file)]
        for data in file.files
        if not spans[data.partition or ""].in_order
    }
    files_of, going = defaultdict(list), _grouped(sources.going, "site_id")
    for file in (*stored, *lines_before):
        files_of[file.partition, file in lines_before].append(file)

    after, tasks = {}, []
    for site in sources.sites:
        replaced = frozenset(source["source_id"] for source in going[site])
        spans_us = [
            (as_microseconds(s["first_time"]) - MERGE_CONTEXT_US, as_microseconds(s["last_time"]) + MERGE_CONTEXT_US)
            for s in going[site]
        ]
        plan = plan_site(files_of[site, False], files_of[site, True], unordered, replaced, spans_us)
        after[site] = plan.kept
        standings = {
            s["source_id"]: Source(s["step_s"] or 0.0, s["wind_height_m"], s["sequence"]) for s in by_site[site]
        }
        for group in plan.merges:
            old, new = (
                [f for f in group if f not in lines_before],
                [(f, lines_before[f]) for f in group if f in lines_before],
            )
            folder = parsed[0].input.folder
            tasks += [MergeTask(site, *edges, old, new, replaced, standings, folder) for edges in window_edges(group)]

    duplicates = Duplicates()
    for task, (files, found) in zip(
        tasks, spark.run_tasks(session, "Merging rows that overlap", merge, tasks), strict=True
    ):
        after[task.site] += files
        duplicates.add(found)
    return after, duplicates


def _conclude(file: ParsedFile, duplicates: Duplicates) -> tuple[list[Reject], FileSummary]:
    """Judge a file again, now that its duplicates are known. Returns its contradicting rows and its summary."""
    source, said = file.input, file.description
    clashes = duplicates.clashes.get(source.source_id, [])
    check_clashes(source.path, said, file.findings.counts, clashes)
    rejects = clash_rejects(READER.plan(source.path, source.options), clashes) if clashes else []
    counts = file.findings.counts + Counts(merged=duplicates.merged[source.source_id], rejected=len(clashes))
    first_reject = min(filter(None, [file.findings.first_reject, *rejects]), default=None)
    check_mostly_good(source.path, counts, first_reject)
    notes = list(said.notes)
    if disagreeing := duplicates.disagreeing[source.source_id]:
        notes.append(
            f"Another file of the site has other values for {counted(disagreeing, 'row')}. "
            "The higher wind, then the finer step, then the file ingested last was taken."
        )
    return rejects, FileSummary(source.path, said.format, counts, said.headers, notes, first_reject)


def _rejects(parsed: list[ParsedFile], clashes: dict[int, list[Reject]]) -> Iterator[pa.Table]:
    for file in parsed:
        source = file.input
        yield from file.rejects()
        yield reject_rows(clashes[source.source_id], source.path, source.source_id, WEATHER.name)
