"""The commands `surrogate` and `what-if`."""

from typing import Annotated, Any

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_HOURLY = Flag("--hourly/--no-hourly", "surrogate.hourly", bool, None, "Train the hourly models.", "hourly")
_WHAT_IF = Flag("--what-if/--no-what-if", "surrogate.what_if", bool, None, "Train that model.", "what-if")


@commands.command()
@with_study(flags.GRID, flags.SCENARIOS, _HOURLY, _WHAT_IF, flags.SEED, flags.TRACKING_URI, *flags.ON_DASK)
def surrogate(study: Any, where: str, as_json: Json = False) -> None:
    """Train regressions that stand in for the Monte Carlo, by default on the grid of the last `adequacy`."""
    from gridlife_jobs.surrogate import job, printing

    printing.surrogate(job.run_surrogate(study), as_json, where)


@commands.command("what-if")
@with_study(flags.TRACKING_URI, flags.LAKE)
def what_if(
    study: Any,
    load_growth: Annotated[float | None, Option(metavar="SHARE", help="0.05 for 5 % more load.")] = None,
    renewable_scale: Annotated[float | None, Option(metavar="FACTOR", help="Of the plants' size.")] = None,
    failures_per_year: Annotated[float | None, Option(metavar="N", help="Of the mean converter.")] = None,
    repair_h: Annotated[float | None, Option(metavar="HOURS", help="To mend one.")] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help=flags.SCENARIO.help)] = None,
    as_json: Json = False,
) -> None:
    """Ask the surrogate for a year's indices. What is not given stays as it is."""
    from gridlife_jobs.surrogate import printing
    from gridlife_jobs.surrogate.what_if import ask_what_if

    inputs = {"load_growth": load_growth, "renewable_scale": renewable_scale}
    inputs |= {"failures_per_year": failures_per_year, "repair_h": repair_h}
    printing.what_if(ask_what_if(study, scenario, inputs), as_json)
