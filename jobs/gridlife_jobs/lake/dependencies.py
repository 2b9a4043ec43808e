"""All that each job's results depend on, as digests and versions. A job whose own are unchanged need not run."""

from collections.abc import Mapping

from gridlife_jobs.common.jobs import Job, jobs
from gridlife_jobs.common.version import code_version
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study

Digests = dict[str, str]


def inputs_of(job: str, study: Study, lake: Lake) -> Digests:
    """A key that is a job's name stands for that job's results."""
    declared = jobs()[job]
    return {"code": code_version(), **declared.load(declared.inputs)(study, lake.untracked())}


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
