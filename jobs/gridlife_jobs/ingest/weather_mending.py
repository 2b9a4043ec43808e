"""Mends the sites whose rows release 0.1 doubled, by an ingest that reads their files again where it can."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gridlife.core.errors import InputError
from gridlife.core.paths import located
from gridlife.readers.options import WeatherOptions
from gridlife_jobs.ingest.doubled_sites import doubled_sites
from gridlife_jobs.ingest.sources import IngestSummary, fingerprints
from gridlife_jobs.ingest.tables import SOURCE_FILES, WEATHER
from gridlife_jobs.ingest.weather_files import WeatherFile
from gridlife_jobs.ingest.weather_storing import disputed_message, grouped, store_again
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import recorded_run
from gridlife_jobs.study import Study


def mend_weather(study: Study) -> list[str]:
    """Returns a sentence on each site that was mended, and on each that cannot be."""
    try:
        return _mend(study)
    except InputError as error:  # which must not keep the user from the ingest that would mend it
        return [f"An earlier release doubled rows of weather, and they could not be repaired. {error}"]


def _mend(study: Study) -> list[str]:
    lake = Lake(study.lake)
    with recorded_run(lake, study, "ingest weather", {"paths": [], "mending": True}, None, {}) as run_id:
        doubled, known = doubled_sites(lake), lake.read(SOURCE_FILES).sort_by("sequence").to_pylist()
        files = {}
        for source_id, records in grouped(known, "source_id").items():
            is_touched = any(record["site_id"] in doubled for record in records)
            if is_touched and (file := _as_it_was(records, lake.run_folder(WEATHER))):
                files[source_id] = file
        unmendable = {site: damage.disputed_sources - files.keys() for site, damage in doubled.items()}
        unmendable = {site: sources for site, sources in unmendable.items() if sources}
        notes = [disputed_message(site, sources, known) for site, sources in unmendable.items()]
        if sites := sorted(doubled.keys() - unmendable.keys()):
            before = {site: sum(file.rows for file in lake.files(WEATHER, site)) for site in sites}
            store_again(study, lake, list(files.values()), known, sites, IngestSummary(WEATHER.name, run_id, []))
            for site in sites:
                after = sum(file.rows for file in lake.files(WEATHER, site))
                notes.append(
                    f"An earlier release had doubled rows of the site {site!r}. It had {before[site]:,} rows, and now "
                    f"has {after:,}. Run the jobs that use its weather again."
                )
        return notes


def _as_it_was(records: Sequence[Mapping[str, Any]], folder: Path) -> WeatherFile | None:
    """The file of these rows of `source_files`, if it is still there and has not changed."""
    first = records[0]
    try:
        state, sha256 = fingerprints([path := located(first["source_file"])], records)[0]
    except InputError:
        return None
    if sha256 != first["sha256"]:
        return None
    options = WeatherOptions.model_validate_json(first["read_options"])
    return WeatherFile(path, first["source_id"], options, folder, state, sha256, first["site_id"], False)
