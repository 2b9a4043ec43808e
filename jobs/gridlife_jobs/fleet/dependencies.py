"""What the results of every job on converters depend on."""

from collections import defaultdict
from collections.abc import Collection

import pyarrow.compute as pc

from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.fleet.fits import winning_fits
from gridlife_jobs.fleet.telemetry import converter_sites
from gridlife_jobs.ingest.tables import CONVERTERS, SOURCE_FILES, WEATHER
from gridlife_jobs.lake.dependencies import Digests
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import read_runs
from gridlife_jobs.lifetime.tables import CONVERTER_LIFE
from gridlife_jobs.study import Study


def site_digests(lake: Lake) -> Digests:
    """Return a digest of the files that made each site's weather.

    Compaction changes none of the digests. An edit by another tool changes them all.
    """
    lake = lake.untracked()
    sources = defaultdict(list)
    read_by = {run["run_id"]: run["code_version"] for run in read_runs(lake)}
    for row in lake.read(SOURCE_FILES).sort_by("sequence").to_pylist():
        # Rows and ranks that stay from earlier readings are in no digest of the file as it is now.
        reading = row["run_id"] if row["kept_rows"] or row["value_ranks"] else read_by.get(row["run_id"])
        sources[row["site_id"]].append((row["sha256"], row["read_options"], reading))
    edited = lake.last_change(WEATHER, by_others=True)
    digests = {site: digest_of([site_sources, edited]) for site, site_sources in sources.items()}
    # A site also depends on its converters' own records, which are found through it and may lend it weather.
    for site, records in converter_sites(lake).items():
        record_digests = [digests.get(record) for record in sorted(records.values())]
        digests[site] = digest_of([digests.get(site), record_digests])
    return digests


def weather_digest(lake: Lake, sites: Collection[str] | None) -> str:
    """Digest the weather of some sites, or of all of them if `sites` is None."""
    return digest_of({site: digest for site, digest in site_digests(lake).items() if sites is None or site in sites})


def fleet_inputs(lake: Lake, on_grid: bool = False) -> Digests:
    """Digest the converters and their weather. With `on_grid`, only the weather of those with a bus counts."""
    sites = set[str]()
    for rows in lake.scan(CONVERTERS):
        counted_rows = rows.filter(rows["bus"].is_valid()) if on_grid else rows
        for column in ("site_id", "power_site_id"):
            sites.update(pc.unique(counted_rows[column]).to_pylist())
    return {"converters": str(lake.last_change(CONVERTERS)), "weather": weather_digest(lake, sites)}


def fits_inputs(lake: Lake, study: Study) -> Digests:
    fits = winning_fits(lake, study)
    return {"calibrate": digest_of(fits)} if fits else {}


def lives_inputs(lake: Lake, study: Study) -> Digests:
    """Digest what the converters' lives were made from, and their date. A run's id would change more often."""
    lives = lake.read(CONVERTER_LIFE, study.name).sort_by("converter_id")
    return {"lifetime": digest_of(lives["inputs_digest"].to_pylist()), "date": str(pc.max(lives["as_of"]).as_py())}
