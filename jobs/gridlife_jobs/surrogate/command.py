"""The commands `surrogate` and `what-if`."""

from typing import Annotated, Any

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_HOURLY = Flag(
    "--hourly/--no-hourly",
    "surrogate.hourly",
    bool,
    None,
    "Train the models that predict each hour's unserved energy and loss of load.",
    "hourly",
)
_WHAT_IF = Flag(
    "--what-if/--no-what-if",
    "surrogate.what_if",
    bool,
    None,
    "Train the model that `gridlife what-if` uses.",
    "what-if",
)


@commands.command()
@with_study(flags.GRID, flags.SCENARIOS, _HOURLY, _WHAT_IF, flags.SEED, flags.TRACKING_URI, *flags.ON_DASK)
def surrogate(study: Any, where: str, as_json: Json = False) -> None:
    """Train fast models that stand in for `adequacy`. By default they use the grid of its last run."""
    from gridlife_jobs.surrogate import job, printing

    printing.surrogate(job.run_surrogate(study), as_json, where)


@commands.command("what-if")
@with_study(flags.TRACKING_URI, flags.LAKE)
def what_if(
    study: Any,
    load_growth: Annotated[
        float | None, Option(metavar="SHARE", help="The change in load, such as 0.05 for 5 % more.")
    ] = None,
    renewable_scale: Annotated[
        float | None, Option(metavar="FACTOR", help="Multiply the size of the wind and PV plants by this.")
    ] = None,
    failures_per_year: Annotated[
        float | None, Option(metavar="N", help="How many times a year the average converter fails.")
    ] = None,
    repair_h: Annotated[float | None, Option(metavar="HOURS", help="The time to repair a converter.")] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help=flags.SCENARIO.help)] = None,
    as_json: Json = False,
) -> None:
    """Estimate a year's unserved energy and loss of load with the surrogate. Inputs that you omit stay unchanged."""
    from gridlife_jobs.surrogate import printing
    from gridlife_jobs.surrogate.what_if import ask_what_if

    inputs = {
        "load_growth": load_growth,
        "renewable_scale": renewable_scale,
        "failures_per_year": failures_per_year,
        "repair_h": repair_h,
    }
    printing.what_if(ask_what_if(study, scenario, inputs), as_json)
