"""The rows of `outage_files`: what each log covers, which network it is of, and its place among the exports."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife.core.coverage import NO_COVERAGE, Coverage, coverage_of, is_clearly_earlier
from gridlife.core.paths import opened_parquet
from gridlife.core.zones import NO_TIME
from gridlife.outages.revisions import Export
from gridlife.readers.extract import extract_of
from gridlife.readers.outages.findings import LogDescription, LogFindings
from gridlife_jobs.ingest.pieces import Parsed
from gridlife_jobs.lake.data_files import DataFile, as_datetime, as_microseconds
from gridlife_jobs.sources.identity import Input

Record = dict[str, Any]
ParsedLog = Parsed[LogFindings, LogDescription]

_SAMPLED_COMPONENTS = 128


@dataclass
class Reading:
    """A log that has just been parsed."""

    parsed: ParsedLog
    coverage: Coverage
    #: From its first to its last start, strays included.
    extent: Coverage
    #: Whether it has cancellations with no start.
    has_undated: bool
    #: Its row of `outage_files`, if it has been read before.
    before: Record | None
    #: Whether the rows of its earlier readings may stay.
    keeps_rows: bool
    #: The rank that its rows were written with, and the one that they should have.
    written_rank: float
    rank: float
    saved_s: float

    @classmethod
    def of(cls, parsed: ParsedLog, before: Record | None, rank: float, replace: bool) -> "Reading":
        times = pa.concat_tables(read_columns(file, ["start_time", "end_time"]) for file in parsed.files)
        start_us, end_us = (column.cast(pa.int64()).fill_null(NO_TIME).to_numpy() for column in times.columns)
        path = parsed.input.path
        saved_s = time.time() if extract_of(path) else path.stat().st_mtime
        keeps_rows = parsed.input.keeps_earlier_rows and not replace
        covered_before = NO_COVERAGE
        if before and keeps_rows and not before["kept_rows"]:
            covered_before = Coverage(*before["last_covered_us"])
        coverage = extent = NO_COVERAGE
        is_dated = start_us != NO_TIME
        if is_dated.any():
            start_us = start_us[is_dated]
            coverage = coverage_of(start_us, end_us[is_dated], covered_before)
            extent = Coverage(int(start_us.min()), int(start_us.max()), int(start_us.min()))
        return cls(parsed, coverage, extent, not is_dated.all(), before, keeps_rows, rank, rank, saved_s)

    @property
    def rows(self) -> int:
        return self.parsed.findings.counts.stored

    @property
    def is_newer_export(self) -> bool:
        """Whether a known source now holds a later export, as against the same one after an edit."""
        source = self.parsed.input
        if self.before is None or self.before["sha256"] == source.sha256:
            return False
        earlier = Coverage(*self.before["last_covered_us"])
        has_moved_on = self.coverage.first_us > earlier.first_us or self.coverage.last_us > earlier.last_us
        return has_moved_on or self.coverage == NO_COVERAGE or extract_of(source.path) is not None

    def record(self, run_id: str, kept_rows: int, top_rank: float) -> Record:
        """Still without its network, unless it had one."""
        before = self.before if self.before and self.keeps_rows else {}
        extent = self.extent
        covered = self.coverage
        if kept_rows:
            extent = extent.joined(extent_of(before))
            covered = covered.joined(Coverage(*before["covered_us"]))
        hashes = {*component_hashes(self.parsed.findings.ids), *before.get("component_hashes", ())}
        return self.parsed.input.file_record(run_id) | {
            "timezone": self.parsed.description.timezone,
            "rows": self.rows + kept_rows,
            "kept_rows": kept_rows,
            "first_time": None if extent == NO_COVERAGE else as_datetime(extent.first_us),
            "last_time": None if extent == NO_COVERAGE else as_datetime(extent.last_us),
            "covered_us": list(covered),
            "last_covered_us": list(self.coverage),
            "saved_s": self.saved_s,
            "rank": self.rank,
            "top_rank": max(top_rank, self.before["top_rank"] if self.before else self.rank),
            "network": before.get("network"),
            "component_hashes": sorted(hashes)[:_SAMPLED_COMPONENTS],
        }


def extent_of(record: Record) -> Coverage:
    """From a log's first start to its last. One of nothing but cancellations may have none."""
    if record["first_time"] is None:
        return NO_COVERAGE
    first_us = as_microseconds(record["first_time"])
    return Coverage(first_us, as_microseconds(record["last_time"]), first_us)


def read_columns(file: DataFile, names: list[str]) -> pa.Table:
    with opened_parquet(file.path) as parquet:
        return parquet.read(names)


def component_hashes(ids: Collection[str]) -> list[int]:
    """The least hashes, so that two logs of one network are likely to have sampled some of the same components."""
    hashes = pd.util.hash_array(np.array(list(ids), object), categorize=False).view(np.int64)
    return list(np.sort(hashes)[:_SAMPLED_COMPONENTS].tolist())


def give_networks(records: Iterable[Record]) -> None:
    """A log that has no network joins that of a log with which it shares a component, or starts its own."""
    networks: dict[int, int] = {}
    for record in sorted(records, key=lambda record: (record["network"] is None, record["sequence"])):
        if record["network"] is None:
            shared = (networks[value] for value in record["component_hashes"] if value in networks)
            record["network"] = next(shared, record["source_id"])
        networks.update(dict.fromkeys(record["component_hashes"], record["network"]))


def first_ranks(inputs: Sequence[Input], records: Mapping[int, Record]) -> dict[int, float]:
    """By source, the rank to write its rows with. A known log keeps its place, and a new one comes after all others."""
    ranks = {}
    top = max((record["top_rank"] for record in records.values()), default=0)
    for source in inputs:
        if source.source_id in records:
            ranks[source.source_id] = records[source.source_id]["rank"]
        else:
            top = ranks[source.source_id] = math.floor(top) + 1.0
    return ranks


def rank_by_content(new: Sequence[Record], others: Iterable[Record]) -> None:
    """Puts each new log before any that is clearly a later export, as the order of names or of arrival may not.

    A file that was saved after a known log may be a fresh export of an old period, and stays after it.
    """
    new_ids = {record["source_id"] for record in new}
    placed = defaultdict(list)
    for record in others:
        placed[record["network"]].append(record)
    for record in new:
        peers = placed[record["network"]]
        own = Coverage(*record["last_covered_us"])
        later_ranks = [
            peer["rank"]
            for peer in peers
            if peer["last_covered_us"][1] > own.last_us
            and (peer["source_id"] in new_ids or peer["saved_s"] >= record["saved_s"])
            and is_clearly_earlier(own, record["rows"], Coverage(*peer["last_covered_us"]), _last_rows(peer))
        ]
        if later_ranks:
            above = min(later_ranks)
            below = max((peer["rank"] for peer in peers if peer["rank"] < above), default=above - 2)
            record["rank"] = record["top_rank"] = (above + below) / 2
        peers.append(record)
    # Cancellations with no starts come after the logs beside them, whatever their names.
    top = max((record["rank"] for record in new), default=0.0)
    for k, record in enumerate((record for record in new if record["first_time"] is None), 1):
        record["rank"] = record["top_rank"] = top + k


def _last_rows(record: Record) -> int:
    return int(record["rows"] - record["kept_rows"])


def exports_of(records: Iterable[Record]) -> dict[int, Export]:
    """By `sequence`, as a merge takes them."""
    exports = {}
    for record in records:
        is_named = not {"component", "component_from"}.isdisjoint(json.loads(record["read_options"] or "{}"))
        is_of_one = is_named or (len(record["component_hashes"]) == 1 and record["rows"] > 1)
        exports[record["sequence"]] = Export(Coverage(*record["covered_us"]), record["network"], is_of_one)
    return exports
