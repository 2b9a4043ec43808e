"""Reads again the files that an earlier release may have stored wrongly, where they are still as it read them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from pydantic import ValidationError

from gridlife.core.errors import InputError
from gridlife.core.paths import located
from gridlife.core.phrases import counted, first_and_more
from gridlife.readers.files import named_after
from gridlife.readers.options import OutageOptions, WeatherOptions
from gridlife.readers.rows import tidy_id
from gridlife_jobs.common.console import say
from gridlife_jobs.common.digests import file_digest
from gridlife_jobs.common.errors import EngineError, GateError, user_message
from gridlife_jobs.ingest.outage_logs import component_hashes
from gridlife_jobs.ingest.summary import IngestSummary
from gridlife_jobs.ingest.tables import OUTAGE_FILES, OUTAGES, SOURCE_FILES, WEATHER
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.sources.known import KnownSource, located_now, stored_sources
from gridlife_jobs.sources.request import Request
from gridlife_jobs.study import Study


def read_again(study: Study) -> list[str]:
    """Read each such file with the flags and the rank that it had, and return the sources that still wait."""
    lake = Lake(study.lake)
    logs = defaultdict(list)
    for source in filter(_is_unchanged_file, _waiting(study)):
        if source.kind == WEATHER.name and _is_of_one_site(lake, source):
            _attempt(partial(_read_weather, study), [source])
        elif source.kind == OUTAGES.name and _has_known_flags(lake, source):
            logs[source.read_options].append(source)
    for read_alike in logs.values():
        _attempt(partial(_read_logs, study), read_alike)
    return sorted({source.source_file for source in _waiting(study)})


def _waiting(study: Study) -> list[KnownSource]:
    """Return the sources that are marked to be read again."""
    lake = Lake(study.lake)
    return [located_now(source, lake, study) for source in stored_sources(lake) if source.code_version is None]


def _is_unchanged_file(source: KnownSource) -> bool:
    """Return whether a source is an unchanged file. A table or a query may differ, or need a password."""
    if source.is_relation:
        return False
    with suppress(InputError, OSError):  # the upgrade need not have the right to read the sources
        path = located(source.source_file)
        return path.is_file() and file_digest(path) == source.sha256
    return False


def _is_of_one_site(lake: Lake, source: KnownSource) -> bool:
    """Return whether a file gave just one site. Of several sites, `--replace` may have taken one."""
    sites = [row["site_id"] for row in lake.read(SOURCE_FILES).to_pylist() if row["source_id"] == source.source_id]
    return len(sites) == 1 and source.site_id in (None, *sites)


def _has_known_flags(lake: Lake, source: KnownSource) -> bool:
    """Return whether a log can be read again exactly as it was read before."""
    try:
        options = OutageOptions.model_validate_json(source.read_options or "")
    except ValidationError:
        return False
    if options.component_from is None:
        return True
    # The component may have been named after a link, and the lake knows only the file that it led to.
    component = tidy_id(named_after(located(source.source_file), options.component_from))
    records = lake.cached(OUTAGE_FILES, "rows", lambda: lake.read(OUTAGE_FILES).to_pylist())
    stored = [record["component_hashes"] for record in records if record["source_id"] == source.source_id]
    return stored == [component_hashes([component])]


def _attempt(read: Callable[[Sequence[KnownSource]], IngestSummary], sources: Sequence[KnownSource]) -> None:
    """Ingest these sources, and only report a failure. It must not stop the job that found the old lake."""
    names = first_and_more([source.source_file for source in sources])
    try:
        summary = read(sources)
    except (InputError, GateError, EngineError) as error:
        if len(sources) == 1 or isinstance(error, EngineError):
            say(f"Could not read {names} again. {user_message(error)}")
            return
        # Halving the list keeps one bad file from holding back the others.
        middle = len(sources) // 2
        _attempt(read, sources[:middle])
        _attempt(read, sources[middle:])
    else:
        say(f"Read {counted(len(sources), 'file')} of {summary.table} again: {summary.outcome()}.")


def _read_weather(study: Study, sources: Sequence[KnownSource]) -> IngestSummary:
    from gridlife_jobs.ingest.weather import ingest_weather  # which loads Spark

    options = WeatherOptions.model_validate_json(sources[0].read_options or "{}")
    paths = [source.source_file for source in sources]
    return ingest_weather(study, Request(WEATHER.name, paths, options, sources[0].site_id))


def _read_logs(study: Study, sources: Sequence[KnownSource]) -> IngestSummary:
    from gridlife_jobs.ingest.outages import ingest_outages  # which loads Spark

    options = OutageOptions.model_validate_json(sources[0].read_options or "")
    return ingest_outages(study, Request(OUTAGES.name, [source.source_file for source in sources], options))
