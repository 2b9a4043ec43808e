"""Takes a study through its jobs."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.console import say
from gridlife_jobs.dependencies import SUMMARIES, inputs_of
from gridlife_jobs.digests import digest_of
from gridlife_jobs.ingest.extracts import find_sources
from gridlife_jobs.pipeline import steps
from gridlife_jobs.pipeline.changes import job_change, source_change
from gridlife_jobs.publish import publish_inputs
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.ownership import check_outside_tables
from gridlife_jobs.runtime.runs import recover
from gridlife_jobs.study import JOBS, Study

_FORCED = "forced"


@dataclass(frozen=True)
class Step:
    job: str
    #: The last two are a dry run's. A job may run if that depends on what an earlier one finds.
    status: Literal["ran", "skipped", "would run", "may run"]
    reason: str
    outcome: str = ""
    run_id: str | None = None
    duration_s: float | None = None
    summary: Any = field(default=None, repr=False)

    def as_record(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "summary"}


def run_jobs(study: Study, only: Sequence[str] = (), force: bool = False, dry_run: bool = False) -> list[Step]:
    """The first fault stops the run. The jobs before it keep their results, and are skipped the next time."""
    if unknown := [job for job in only if job not in JOBS]:
        raise InputError(f"--only: no job {unknown[0]!r}. {suggestion(unknown[0], JOBS)}")
    listed = {*study.jobs, *["ingest"] * bool(study.inputs.sources())}
    if not listed:
        raise InputError(
            f"The study {study.name!r} has no `inputs` and no `jobs`. `gridlife init DIR` writes an example."
        )
    jobs, lake = [job for job in JOBS if job in listed and job in (only or JOBS)], Lake(study.lake)
    _check_files(study, lake, jobs)
    # A scheduler's tasks of one study run side by side, each under its job's own lock.
    with nullcontext() if only or dry_run else lake.writing(f"run-{digest_of(study.name)}", called="run of this study"):
        done: list[Step] = []
        for job in jobs:
            if not dry_run:
                _undo_cut_off(study, job)
            done += _ingests(study, force, dry_run) if job == "ingest" else [_job(job, study, force, dry_run, done)]
    return done + [Step(job, "skipped", "not one of the study's jobs") for job in only if job not in listed]


def _check_files(study: Study, lake: Lake, jobs: Sequence[str]) -> None:
    """So that a misspelt path stops the run now, and not after an hour."""
    for _, source in study.inputs.sources() if "ingest" in jobs else ():
        check_outside_tables(lake.path, find_sources(source.locations).paths)
    if "adequacy" in jobs and study.adequacy.grid is None:
        raise InputError("adequacy.grid: the study names no grid. Give rts79, or a grid's folder.")
    if "publish" in jobs:
        publish_inputs(study, lake)
    if len(jobs) > 1:
        for job in set(jobs) & SUMMARIES.keys():
            inputs_of(job, study, lake)


def _undo_cut_off(study: Study, job: str) -> None:
    """Even if the job is then skipped, since other tools do not read the journal."""
    if (lake := Lake(study.lake)).has_open_run(job):
        with lake.writing(job):
            recover(lake, job)


def _ingests(study: Study, force: bool, dry_run: bool) -> Iterator[Step]:
    listed_again = set[str]()
    for kind, source in study.inputs.sources():
        options = source.options(getattr(study.ingest, kind))
        reason = _FORCED if force else source_change(kind, source, options, Lake(study.lake))
        if reason is None and kind in listed_again:
            reason = "a later list beats an earlier one"
        if reason and kind in ("converters", "components"):
            listed_again.add(kind)
        again = reason is not None and (force or "code" in reason)
        yield _step(f"ingest {kind}", reason, dry_run, partial(steps.ingest, study, kind, source, again))


def _job(job: str, study: Study, force: bool, dry_run: bool, done: Sequence[Step]) -> Step:
    lake = Lake(study.lake)
    reason = _FORCED if force else job_change(job, study, lake)
    if dry_run and reason is None:
        needed = set(SUMMARIES if job == "publish" else inputs_of(job, study, lake))
        needed |= {f"ingest {name}" for name in needed if name != "outages" or job == "outages"}
        pending = (step.job for step in done if step.status != "skipped")
        if first := next((name for name in pending if name in needed or name.split()[0] in needed), None):
            return Step(job, "may run", f"after {first}")
    return _step(job, reason, dry_run, partial(steps.STEPS[job], study, not force))


def _step(job: str, reason: str | None, dry_run: bool, work: Callable[[], steps.Outcome]) -> Step:
    if dry_run:
        return Step(job, "would run" if reason else "skipped", reason or "unchanged")
    if reason is None:
        say(f"== {job}: unchanged, and skipped", job=job, event="skipped")
        return Step(job, "skipped", "unchanged")
    say(f"== {job} ({reason})", job=job, event="started", reason=reason)
    started = time.monotonic()
    summary, outcome = work()
    step = Step(job, "ran", reason, outcome, getattr(summary, "run_id", None), time.monotonic() - started, summary)
    say(f"{job}: {outcome or 'done'}", job=job, event="succeeded", run_id=step.run_id, duration_s=step.duration_s)
    return step
