"""The jobs that run on the platform. `run_study` is the public interface; every module below may change."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

__all__ = ["run_study"]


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
