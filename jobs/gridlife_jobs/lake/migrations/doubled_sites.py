"""Finds the rows of weather that the first release doubled.

It could not remove a compacted file whose path needed encoding, as that of the site "North Field" does. The file
then stayed in the table beside the one that was meant to replace it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from gridlife.core.quantities import QUANTITIES
from gridlife.readers.weather.merging import unmerge_rows
from gridlife_jobs.ingest.tables import SITES, SOURCE_FILES, WEATHER
from gridlife_jobs.lake.data_files import DataFile, as_microseconds, total_rows
from gridlife_jobs.lake.delta import Snapshot
from gridlife_jobs.lake.delta_log import commits_back_from
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.doubled_results import needs_encoding
from gridlife_jobs.lake.weather_windows import read_window, window_edges

#: The second release set this on `weather` once no site was doubled, so such rows need not be searched again.
_CHECKED = {"gridlife.checkedForDoubledRows": "true"}


@dataclass
class DoubledSite:
    """What is wrong with one site's rows."""

    #: Files that a commit meant to remove.
    stale_files: list[DataFile] = field(default_factory=list)
    #: Sources that were replaced, and whose rows stayed.
    stale_sources: set[int] = field(default_factory=set)
    #: Sources whose old and corrected rows cannot be told apart, unless the file is read again.
    disputed_sources: set[int] = field(default_factory=set)
    #: Whether a source has several rows at one time.
    has_repeats: bool = False


def _decoded(path: str) -> str:
    """Undo the percent-encoding of a path, however often it was applied."""
    while unquote(path) != path:
        path = unquote(path)
    return path


def doubled_sites(lake: Lake) -> dict[str, DoubledSite]:
    """Return what is wrong with each site whose rows were doubled."""
    return lake.cached(WEATHER, "doubled sites", lambda: dict(_find_doubled_sites(lake.untracked())))


def _find_doubled_sites(lake: Lake) -> Iterator[tuple[str, DoubledSite]]:
    snapshot = lake.snapshot(WEATHER)
    if snapshot is None:
        return
    exposed_sites = {file.partition for file in snapshot.files if needs_encoding(file)}
    if not exposed_sites:
        return
    files_by_site = defaultdict(list)
    for file in snapshot.files:
        files_by_site[file.partition].append(file)
    sources_by_site: dict[str, dict[int, Any]] = defaultdict(dict)
    for source in lake.read(SOURCE_FILES).to_pylist():
        sources_by_site[source["site_id"]][source["source_id"]] = source

    is_checked = _CHECKED.items() <= snapshot.properties.items()
    suspects = []
    for row in lake.read(SITES).to_pylist():
        site = row["site_id"]
        is_known_sound = is_checked and row["rows"] == total_rows(files_by_site[site])
        if site in exposed_sites and not is_known_sound:
            suspects.append(site)
    if not suspects:
        return

    removals = _logged_removals(snapshot)
    # Another tool's rows may look like strays, and must stay.
    has_only_own_rows = lake.last_change(WEATHER, by_others=True) == -1
    for site in suspects:
        doubled = DoubledSite()
        others = []
        for file in files_by_site[site]:
            misspelt_removals = removals[_decoded(file.log_path or "")] - {file.log_path}
            if misspelt_removals:
                doubled.stale_files.append(file)
            else:
                others.append(file)
        if others and (doubled.stale_files or not is_checked):
            _search_rows(others, sources_by_site[site], has_only_own_rows, doubled)
        if doubled != DoubledSite():
            yield site, doubled


def _logged_removals(snapshot: Snapshot) -> defaultdict[str, set[str]]:
    """Return, by decoded path, each spelling in which a commit has removed that path."""
    removals = defaultdict(set)
    for commit in commits_back_from(snapshot.folder, snapshot.version):
        if commit.info.get("operation") == "RESTORE":  # it may have taken the earlier removals back
            break
        for path in commit.removed:
            removals[_decoded(path)].add(path)
    return removals


def _search_rows(
    files: Sequence[DataFile], sources: Mapping[int, Any], has_only_own_rows: bool, doubled: DoubledSite
) -> None:
    """Note in `doubled` the damage that only the rows show.

    That is the case when a stale file has since been compacted with the rest, or its removal has left the log.
    """
    for edges in window_edges(files):
        stored = read_window(files, ["time", *QUANTITIES, "source_id", "merged_from"], *edges)
        if stored is None:
            continue
        rows = unmerge_rows(stored.append_column("line", pa.repeat(0, len(stored))))
        rows = rows.filter(rows["source_id"].is_valid())
        counts = rows.group_by(["source_id", "time"]).aggregate([([], "count_all")])
        if len(counts) < len(rows):
            doubled.has_repeats = True
            distinct = rows.group_by(rows.column_names).aggregate([])
            counts = distinct.group_by(["source_id", "time"]).aggregate([([], "count_all")])
        by_source = counts.group_by("source_id").aggregate([("count_all", "max"), ("time", "min"), ("time", "max")])
        for seen in by_source.to_pylist():
            source = sources.get(seen["source_id"])
            if source is None and has_only_own_rows:
                doubled.stale_sources.add(seen["source_id"])
            elif source and (seen["count_all_max"] > 1 or (has_only_own_rows and _has_strays(seen, source))):
                doubled.disputed_sources.add(seen["source_id"])


def _has_strays(seen: Mapping[str, Any], source: Mapping[str, Any]) -> bool:
    """Return whether a source has rows outside the time that its file spans."""
    starts_earlier = as_microseconds(seen["time_min"]) < as_microseconds(source["first_time"])
    ends_later = as_microseconds(seen["time_max"]) > as_microseconds(source["last_time"])
    return starts_earlier or ends_later
