"""The ingests as `run` takes them: a step for each of the study's sources that has changed."""

from collections.abc import Iterator
from functools import partial

from gridlife.readers.options import ReadOptions
from gridlife_jobs.common.jobs import Outcome, Work
from gridlife_jobs.ingest.extracts import find_sources
from gridlife_jobs.ingest.settings import Source, WeatherSource
from gridlife_jobs.ingest.sources import fingerprints, ingest_inputs
from gridlife_jobs.ingest.tables import OUTAGE_FILES, SOURCE_FILES
from gridlife_jobs.lake.dependencies import difference
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.ownership import check_outside_tables
from gridlife_jobs.lake.runs import read_runs
from gridlife_jobs.lake.tables import TABLES
from gridlife_jobs.study import Study

_FILE_TABLES = {"weather": SOURCE_FILES, "outages": OUTAGE_FILES}


def check(study: Study, lake: Lake) -> None:
    for _, source in study.inputs.sources():
        check_outside_tables(lake.path, find_sources(source.locations).paths)


def read_sources(study: Study, force: bool) -> Iterator[Work]:
    """Each is judged only once the one before it has been read."""
    listed_again = set[str]()
    for kind, source in study.inputs.sources():
        options = source.options(getattr(study.ingest, kind))
        reason = "forced" if force else _change(kind, source, options, Lake(study.lake))
        if reason is None and kind in listed_again:
            reason = "it must override an earlier list again"
        if reason and kind not in _FILE_TABLES:
            listed_again.add(kind)
        again = reason is not None and (force or "code" in reason)
        yield Work(f"ingest {kind}", reason, partial(_ingest, study, kind, source, again))


def _change(kind: str, source: Source, options: ReadOptions, lake: Lake) -> str | None:
    if (sources := find_sources(source.locations)).relations:
        return "a table or query must be read to see changes"
    paths = [file.path.absolute() for file in sources.identified()]
    known = lake.read(_FILE_TABLES[kind]).to_pylist() if kind in _FILE_TABLES else []
    digests = {path: digest for path, (_, digest) in zip(paths, fingerprints(paths, known), strict=True)}
    sites = (source.site, source.site_from) if isinstance(source, WeatherSource) else ()
    now = ingest_inputs(source.path, options, digests, *sites)
    earlier = (run["inputs"] for run in read_runs(lake) if (run["job"], run["error"]) == (f"ingest {kind}", None))
    last = next((inputs for inputs in earlier if inputs.get("source") == now["source"]), None)
    if change := difference(now, last if lake.has(TABLES[kind]) else None):
        return change
    recorded = {(row["source_file"], row["sha256"]) for row in known}
    is_dropped = kind in _FILE_TABLES and any((str(p.resolve()), sha) not in recorded for p, sha in digests.items())
    return "a file is no longer in the lake" if is_dropped else None


def _ingest(study: Study, kind: str, source: Source, again: bool) -> Outcome:
    from gridlife_jobs.ingest import asset_lists, outages, weather  # which load Spark

    options = source.options(getattr(study.ingest, kind))
    if isinstance(source, WeatherSource):
        summary = weather.ingest_weather(study, source.locations, options, source.site, source.site_from, again=again)
    elif kind == "outages":
        summary = outages.ingest_outages(study, source.locations, options, again=again)
    else:
        summary = getattr(asset_lists, f"ingest_{kind}")(study, source.locations, options)
    return summary, str(summary.counts) if summary.files else "already in the lake"
