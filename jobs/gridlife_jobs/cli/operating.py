"""The commands that a platform team schedules: `run`, `runs`, `upkeep` and `mlflow`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from gridlife_jobs.presentation import flags

commands = Typer()
DryRun = Annotated[bool, Option("--dry-run", help="Say what would be done, and change nothing.")]


@commands.command()
def run(
    study: Annotated[Path, Argument(metavar="STUDY.yaml", help="Such as `gridlife init` writes.", readable=False)],
    only: Annotated[list[str] | None, Option(metavar="JOB", help="Only this job. Repeatable.")] = None,
    force: Annotated[bool, Option("--force", help="Compute everything again.")] = False,
    dry_run: DryRun = False,
    lake: flags.Lake = None,
    workers: flags.Workers = None,
    log_format: flags.LogFormat = None,
    as_json: flags.Json = False,
) -> None:
    """Run a study's jobs in order. Those whose inputs, settings and code are unchanged are skipped."""
    from gridlife_jobs.cli import run_printing
    from gridlife_jobs.pipeline.runner import run_jobs
    from gridlife_jobs.study import load_study

    settings = load_study(study, {"lake": lake, "dask.workers": workers})
    run_printing.steps(settings, run_jobs(settings, only or (), force, dry_run), as_json)


@commands.command()
def runs(
    name: Annotated[
        str | None, Argument(metavar="[RUN|TABLE]", help="Trace this run, or the one that made this table.")
    ] = None,
    last: Annotated[int, Option(metavar="N", min=1, help="How many to list.")] = 20,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """List the lake's runs, or trace one to its settings, code, tables and files."""
    from gridlife_jobs.cli import run_printing
    from gridlife_jobs.study import load_study
    from gridlife_jobs.tools.lineage import latest_runs, trace

    settings = load_study(study, {"lake": lake})
    if name is None:
        run_printing.runs(latest_runs(settings, last, only_study=study is not None), as_json)
    else:
        run_printing.traced(trace(settings, name), as_json)


@commands.command()
def upkeep(
    keep_days: Annotated[
        int | None, Option(metavar="N", help="Keep all that the runs of these days read or wrote.", show_default="30")
    ] = None,
    keep_other_commits: Annotated[
        bool,
        Option("--keep-other-commits", help="Undo a run that was cut off even if another tool has committed since."),
    ] = False,
    dry_run: DryRun = False,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Compact the tables, and delete gridlife's own files that no recent run needs."""
    from gridlife_jobs.cli import run_printing
    from gridlife_jobs.study import load_study
    from gridlife_jobs.tools.upkeep import run_upkeep

    settings = load_study(study, {"lake": lake, "upkeep.keep_days": keep_days})
    tended = run_upkeep(settings, dry_run, keep_other_commits)
    run_printing.upkeep(tended, settings.upkeep.keep_days, dry_run, as_json)


@commands.command()
def mlflow(
    port: Annotated[int, Option(min=1, max=65535, help="On this machine alone.")] = 5000,
    open_browser: Annotated[bool, Option("--open/--no-open", help="Open a browser, if run in a terminal.")] = True,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
) -> None:
    """Open MLflow's UI on the study's store, until Ctrl-C."""
    from gridlife_jobs.engines.mlflow_ui import show_ui
    from gridlife_jobs.study import load_study

    show_ui(
        load_study(study, {"lake": lake, "mlflow.tracking_uri": tracking_uri}),
        port,
        open_browser and sys.stdout.isatty(),
    )
