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
    """Run each job of a study whose inputs have changed, as `gridlife run` does.

    If this process has a Spark session, the jobs use it.

    Args:
        file: the study's YAML file. Paths in it count from its folder.
        only: the names of the jobs to run, as for `--only`. By default they are all those of the study.
        force: run the jobs even if their inputs are unchanged.
        dry_run: only say which jobs would run, and why.

    Returns:
        A dict for each step, with its `job`, `status`, `reason`, `outcome`, `run_id`, and `duration_s` in seconds.

    Raises:
        gridlife.InputError: the study or one of its inputs cannot be used.

    Example:
        >>> import gridlife_jobs
        >>> for step in gridlife_jobs.run_study("demo/study.yaml", dry_run=True):
        ...     print(step["job"], step["status"], step["reason"])
    """
    from gridlife_jobs.pipeline.runner import run_jobs
    from gridlife_jobs.study import load_study

    jobs = [only] if isinstance(only, str) else only
    return [step.as_record() for step in run_jobs(load_study(Path(file)), jobs, force, dry_run)]


def read_table(
    name: str, lake: str | PathLike[str] = "lake", *, study: str | None = None, site: str | None = None
) -> "pd.DataFrame":
    """Read a table of the lake, with the columns and in the order of `gridlife export`.

    It starts no engine. The work of a job that is still running, or was cut off, is not seen.

    Args:
        name: the table, such as `weather` or `outages`.
        lake: the lake's folder, or its URL in an object store.
        study: the study whose results are wanted. By default those of all studies are read.
        site: one site of `weather`. By default all sites are read.

    Returns:
        The table's rows. A column's name ends in its unit, such as `_kw` or `_years`, and times are in UTC.

    Raises:
        gridlife.InputError: the lake has no such table, study or site.

    Example:
        >>> import gridlife_jobs
        >>> outages = gridlife_jobs.read_table("outages", "demo/lake")
        >>> outages.groupby("component_id")["customer_minutes"].sum().nlargest(5)
    """
    from gridlife_jobs.tools.export import table_frame

    return table_frame(name, fspath(lake), study, site)
