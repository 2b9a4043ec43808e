"""What `adequacy` must have before a run starts. The jobs on a grid share the rest, in `grid/dependencies.py`."""

from gridlife.core.errors import InputError
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def check(study: Study, lake: Lake) -> None:
    if study.adequacy.grid is None:
        raise InputError("adequacy.grid: the study names no grid. Give rts79, or a grid's folder.")
