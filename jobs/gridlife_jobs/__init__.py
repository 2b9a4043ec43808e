"""The jobs that run on the platform. The names in `__all__` are the public interface; every module below may change."""

from collections.abc import Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read_table", "run_study"]


def run_study(
    file: str | PathLike[str], *, only: Sequence[str] = (), force: bool = False, dry_run: bool = False
) -> list[dict[str, Any]]:
    """`gridlife run`, on this process's Spark session if it has one.

    Returns each step's `job`, `status`, `reason`, `outcome`, `run_id` and `duration_s`.
    """
    from gridlife_jobs.pipeline.runner import run_jobs
    from gridlife_jobs.study import load_study

    jobs = [only] if isinstance(only, str) else only
    return [step.as_record() for step in run_jobs(load_study(Path(file)), jobs, force, dry_run)]


def read_table(
    name: str, lake: str | PathLike[str] = "lake", *, study: str | None = None, site: str | None = None
) -> "pd.DataFrame":
    """A table of the lake, with the columns and in the order of `gridlife export`. It starts no engine.

    `study` names the study whose results are wanted, and `site` one site of `weather`; by default all are read.
    A job that is still running, or was cut off, is not seen.
    """
    from gridlife_jobs.tools.export import table_frame

    return table_frame(name, fspath(lake), study, site)
