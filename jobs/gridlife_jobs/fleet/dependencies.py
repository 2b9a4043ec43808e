"""What the results of every job on converters depend on."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from gridlife_jobs.common.digests import digest_of, files_digest
from gridlife_jobs.fleet.telemetry import converter_sites
from gridlife_jobs.ingest.tables import CONVERTERS, SOURCE_FILES, WEATHER
from gridlife_jobs.lake.dependencies import Digests
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import read_runs
from gridlife_jobs.study import Study


def site_digests(lake: Lake) -> Digests:
    """By site, of the files that made its weather, so that compaction changes none. Another tool's edit changes all."""
    lake, sources = lake.untracked(), defaultdict(list)
    read_by = {run["run_id"]: run["code_version"] for run in read_runs(lake)}
    for row in lake.read(SOURCE_FILES).sort_by("sequence").to_pylist():
        # Rows and ranks that stay from earlier readings are in no digest of the file as it is now.
        reading = row["run_id"] if row["kept_rows"] or row["value_ranks"] else read_by.get(row["run_id"])
        sources[row["site_id"]].append((row["sha256"], row["read_options"], reading))
    edited = lake.last_change(WEATHER, by_others=True)
    digests = {site: digest_of([site_sources, edited]) for site, site_sources in sources.items()}
    for site, own in converter_sites(lake).items():  # a site's own converters are found, and may lend it weather
        digests[site] = digest_of([digests.get(site), [digests.get(record) for record in sorted(own.values())]])
    return digests


def weather_digest(lake: Lake, sites: Collection[str] | None) -> str:
    return digest_of({site: digest for site, digest in site_digests(lake).items() if sites is None or site in sites})


def fleet_inputs(study: Study, lake: Lake, *settings: Any, on_grid: bool = False) -> Digests:
    sites = set[str]()
    for rows in lake.scan(CONVERTERS):
        counted_rows = rows.filter(rows["bus"].is_valid()) if on_grid else rows
        sites.update(*(pc.unique(counted_rows[name]).to_pylist() for name in ("site_id", "power_site_id")))
    clouds = files_digest([study.downscale]) if isinstance(study.downscale, Path) else study.downscale
    return {
        "settings": digest_of([*settings, clouds, study.seed]),
        "catalog": files_digest(study.catalog),
        "converters": str(lake.last_change(CONVERTERS)),
        "weather": weather_digest(lake, sites),
    }
