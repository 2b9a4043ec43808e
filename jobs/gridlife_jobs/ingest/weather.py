"""`ingest weather`: files into the `weather`, `sites`, `source_files` and `rejects` tables."""

from collections.abc import Sequence

from gridlife.readers.options import WeatherOptions
from gridlife_jobs.ingest.doubled_sites import doubled_sites
from gridlife_jobs.ingest.extracts import Location, find_sources
from gridlife_jobs.ingest.sources import IngestSummary, ingest_inputs, passed_over_notes
from gridlife_jobs.ingest.tables import SITES, SOURCE_FILES, WEATHER
from gridlife_jobs.ingest.weather_files import SiteFrom, identify, quick_check
from gridlife_jobs.ingest.weather_mending import mend_weather
from gridlife_jobs.ingest.weather_storing import grouped, store
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import check_outside_tables
from gridlife_jobs.lake.runs import recorded_run, scratch_folder
from gridlife_jobs.study import Study


def ingest_weather(
    study: Study,
    paths: Sequence[Location],
    options: WeatherOptions,
    site: str | None = None,
    site_from: SiteFrom | None = None,
    replace: bool = False,
    again: bool = False,
) -> IngestSummary:
    """With `replace`, these files become all that the lake holds for their sites. `again` reads unchanged files too."""
    sources, lake = find_sources(paths), Lake(study.lake)
    check_outside_tables(lake.path, sources.paths)
    notes = passed_over_notes(sources.passed_over)
    if doubled_sites(lake):
        notes += mend_weather(study)
    arguments = {"paths": paths, "site": site, "site_from": site_from, "replace": replace, **options.model_dump()}
    inputs: dict[str, str] = {}
    with recorded_run(lake, study, "ingest weather", arguments, None, inputs) as run_id:
        known = lake.read(SOURCE_FILES).to_pylist()
        sources_read = sources.set_aside(study, scratch_folder(lake, run_id))
        files = identify(sources_read, site, site_from, options, known, lake.folder(WEATHER) / run_id)
        inputs |= ingest_inputs(paths, options, {file.path: file.sha256 for file in files}, site, site_from)
        by_source = grouped(known, "source_id")
        changed = [file for file in files if replace or again or not file.is_recorded_in(by_source[file.source_id])]
        changed_ids = {file.source_id for file in changed}
        unchanged = [file.path for file in files if file.source_id not in changed_ids]
        summary = IngestSummary(WEATHER.name, run_id, [], unchanged, notes)
        touched = {source["site_id"] for file in files for source in by_source[file.source_id]}
        if changed:
            quick_check(changed[0], options)
            touched |= store(study, lake, changed, known, replace, summary)
        summary.sites = [row for row in lake.read(SITES).sort_by("site_id").to_pylist() if row["site_id"] in touched]
        return summary
