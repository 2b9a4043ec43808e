"""The caveats of a job's results, which its own command would print and which `run` logs."""

from typing import Any

from gridlife.core.notes import NOTE_COLUMNS, Note, codes_of, notes_in
from gridlife.core.phrases import counted
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study

_MOST_LOGGED = 20


def log_caveats(study: Study, job: str, summary: Any) -> None:
    if job not in SUMMARIES:
        return
    notes: list[Note] = list(getattr(summary, "notes", ()))
    if "notes" in SUMMARIES[job].schema.names:
        stored = Lake(study.lake).read(SUMMARIES[job], study.name).select(NOTE_COLUMNS).to_pylist()
        notes += [note for row in stored for note in notes_in(row)]
    distinct = list(dict.fromkeys(notes))
    if distinct:
        others = f" The report has {counted(len(distinct) - 1, 'more caveat')}." if len(distinct) > 1 else ""
        logged = distinct[:_MOST_LOGGED]
        warn("caveats", distinct[0] + others, caveats=len(distinct), notes=logged, codes=codes_of(logged))
