"""Why a job must run: what differs from the inputs of the results that the lake holds. None means nothing."""

from collections.abc import Mapping

from gridlife.readers.options import ReadOptions
from gridlife_jobs.dependencies import current_run_id, inputs_of
from gridlife_jobs.ingest.extracts import find_sources
from gridlife_jobs.ingest.sources import fingerprints, ingest_inputs
from gridlife_jobs.publish import last_published, publish_inputs
from gridlife_jobs.report.destination import recorded_inputs, report_path
from gridlife_jobs.runtime.converter_tables import SOURCE_FILES
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.outage_tables import OUTAGE_FILES
from gridlife_jobs.runtime.runs import read_runs
from gridlife_jobs.runtime.tables import TABLES
from gridlife_jobs.study import Study
from gridlife_jobs.study_inputs import Source, WeatherSource

NEW = "no results yet"
_FILE_TABLES = {"weather": SOURCE_FILES, "outages": OUTAGE_FILES}


def job_change(job: str, study: Study, lake: Lake) -> str | None:
    if job == "publish":
        return _difference(publish_inputs(study, lake), last_published(study, lake))
    now = inputs_of(job, study, lake)
    if job == "report":
        return _difference(now, recorded_inputs(report_path(study, lake), study.report.workbook))
    run_id = current_run_id(lake, study, job)
    return _difference(now, next((run["inputs"] for run in read_runs(lake) if run["run_id"] == run_id), None))


def source_change(kind: str, source: Source, options: ReadOptions, lake: Lake) -> str | None:
    if (sources := find_sources(source.locations)).relations:
        return "only reading it shows what has changed"
    paths = [each.path.absolute() for each in sources.identified()]
    known = lake.read(_FILE_TABLES[kind]).to_pylist() if kind in _FILE_TABLES else []
    digests = {path: digest for path, (_, digest) in zip(paths, fingerprints(paths, known), strict=True)}
    sites = (source.site, source.site_from) if isinstance(source, WeatherSource) else ()
    now = ingest_inputs(source.path, options, digests, *sites)
    earlier = (run["inputs"] for run in read_runs(lake) if (run["job"], run["error"]) == (f"ingest {kind}", None))
    last = next((inputs for inputs in earlier if inputs.get("source") == now["source"]), None)
    if change := _difference(now, last if lake.has(TABLES[kind]) else None):
        return change
    held = {(row["source_file"], row["sha256"]) for row in known}
    is_dropped = kind in _FILE_TABLES and any((str(p.resolve()), sha) not in held for p, sha in digests.items())
    return "a file is no longer in the lake" if is_dropped else None


def _difference(now: Mapping[str, str], before: Mapping[str, str] | None) -> str | None:
    if before is None:
        return NEW
    changed = [name for name in {**now, **before} if now.get(name) != before.get(name)]
    return f"changed: {', '.join(changed)}" if changed else None
