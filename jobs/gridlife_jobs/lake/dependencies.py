"""All that each job's results depend on, as digests and versions. A job whose own are unchanged need not run."""

from collections.abc import Collection, Mapping
from operator import attrgetter
from pathlib import Path

from gridlife_jobs.common.digests import digest_of, files_digest
from gridlife_jobs.common.jobs import Job, jobs
from gridlife_jobs.common.version import code_version
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study, handed_to, used_settings

Digests = dict[str, str]
#: These name files, or a date that by default moves. Each job looks at what they come to.
_DIGESTED_APART = ("catalog", "adequacy.grid", "adequacy.load_file", "lifetime.as_of", "report.output")


def inputs_of(job: str, study: Study, lake: Lake) -> Digests:
    """Return a digest of each thing that a job's results depend on. A job's name as a key stands for its results."""
    declared = jobs()[job]
    digests = {"code": code_version(), "settings": settings_digest(job, study)}
    if "catalog" in declared.uses:
        digests["catalog"] = files_digest(study.whole.catalog)
    digests.update(declared.load(declared.inputs)(handed_to(job, study), lake.untracked()))
    return digests


def settings_digest(job: str, study: Study, without: Collection[str] = ()) -> str:
    """Digest the settings that a job declares. A file counts by its content, so that a study can be moved."""
    values = {}
    for path in used_settings(job):
        if path not in (*_DIGESTED_APART, *without):
            value = attrgetter(path)(study.whole)
            values[path] = files_digest([value]) if path == "downscale" and isinstance(value, Path) else value
    return digest_of(values)


def current_run_id(lake: Lake, study: Study, job: str) -> str:
    """Of the results that the lake holds; empty if there are none."""
    first = next((rows for rows in lake.untracked().scan(SUMMARIES[job], study.name) if len(rows)), None)
    return "" if first is None else str(first["run_id"][0])


def current_run(lake: Lake, study: Study, job: str) -> Run | None:
    """Return the record of the run that made the job's results, if the lake holds any."""
    run_id = current_run_id(lake, study, job)
    return next((run for run in read_runs(lake) if run["run_id"] == run_id), None) if run_id else None


def change_of(job: Job, study: Study, lake: Lake) -> str | None:
    """Why the job must run; None if it need not."""
    if job.recorded_inputs:
        recorded = job.load(job.recorded_inputs)(study, lake)
    else:
        run = current_run(lake, study, job.name)
        recorded = run["inputs"] if run else None
    return difference(inputs_of(job.name, study, lake), recorded)


def difference(now: Mapping[str, str], before: Mapping[str, str] | None) -> str | None:
    if before is None:
        return "no results yet"
    changed = [name for name in {**now, **before} if now.get(name) != before.get(name)]
    return f"changed: {', '.join(changed)}" if changed else None
