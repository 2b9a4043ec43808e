"""The caveats of a job's results, which its own command would print and which `run` logs."""

import json
from typing import Any

from gridlife.core.phrases import counted
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study

_MOST_LOGGED = 20


def log_caveats(study: Study, job: str, summary: Any) -> None:
    if job not in SUMMARIES:
        return
    notes = list(getattr(summary, "notes", ()))
    if "notes" in SUMMARIES[job].schema.names:
        stored = Lake(study.lake).read(SUMMARIES[job], study.name)["notes"].drop_null().to_pylist()
        notes += [note for text in stored for note in json.loads(text)]
    distinct = list(dict.fromkeys(notes))
    if distinct:
        others = f" The report has {counted(len(distinct) - 1, 'more caveat')}." if len(distinct) > 1 else ""
        warn("caveats", distinct[0] + others, caveats=len(distinct), notes=distinct[:_MOST_LOGGED])
