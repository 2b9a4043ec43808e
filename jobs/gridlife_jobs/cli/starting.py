"""The commands that a new user starts with: `demo`, `init` and `setup`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Typer

from gridlife_jobs.presentation import flags

commands = Typer()


@commands.command()
def demo(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Gets the lake and report.html.")] = Path("demo"),
) -> None:
    """Run every job for a small synthetic utility under real weather."""
    from gridlife_jobs.calibrate.printing import print_fits
    from gridlife_jobs.cli import run_printing
    from gridlife_jobs.example.folders import write_demo
    from gridlife_jobs.lifetime.printing import print_lives
    from gridlife_jobs.outages.printing import health
    from gridlife_jobs.pipeline.runner import run_jobs
    from gridlife_jobs.risk.printing import print_risk
    from gridlife_jobs.study import load_study

    study = load_study(write_demo(folder), {"lake": str(folder / "lake"), "report.output": str(folder / "report.html")})
    steps = run_jobs(study)
    where = f" --lake {shlex.quote(study.lake)}"
    summaries = {step.job: step.summary for step in steps}
    print(f"\n{study.description}\n")
    if summaries["risk"]:
        print_risk(summaries["risk"], as_json=False, where=where)
        print()
    if summaries["outages"]:
        health(summaries["outages"])
        print()
    if summaries["calibrate"]:
        print_fits(summaries["calibrate"], as_json=False, where=where)
        print()
    if summaries["lifetime"]:
        print_lives(summaries["lifetime"], as_json=False, where=where)
        print()
    run_printing.steps(study, steps, as_json=False)


@commands.command()
def init(folder: Annotated[Path, Argument(metavar="DIR", help="Gets study.yaml and example inputs.")]) -> None:
    """Write a commented study to edit. It runs as it stands, on example inputs."""
    from gridlife_jobs.example.folders import write_starter

    study = shlex.quote(str(write_starter(folder)))
    print(f"Wrote {study}, with real weather and synthetic assets as examples.\nNext: gridlife run {study}")


@commands.command()
@flags.with_study()
def setup(study: Any) -> None:
    """Check Java, fetch Delta's jars and compile the models now, and not in the first job."""
    from gridlife_jobs.tools.setup import set_up

    print(f"Ready. Delta's jars are in {set_up(study)}")
