"""The commands `surrogate` and `what-if`."""

from typing import Annotated

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Scenario

commands = Typer()


@commands.command()
def surrogate(
    grid: flags.Grid = None,
    scenarios: flags.Scenarios = None,
    hourly: Annotated[
        bool | None, Option("--hourly/--no-hourly", help="Train the hourly models.", show_default="hourly")
    ] = None,
    what_if: Annotated[
        bool | None, Option("--what-if/--no-what-if", help="Train that model.", show_default="what-if")
    ] = None,
    seed: flags.Seed = None,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Train regressions that stand in for the Monte Carlo, by default on the grid of the last `adequacy`."""
    from gridlife_jobs.study import load_study
    from gridlife_jobs.surrogate import printing
    from gridlife_jobs.surrogate.job import run_surrogate

    section = {"surrogate.scenarios": scenarios or None, "surrogate.hourly": hourly, "surrogate.what_if": what_if}
    engines = {"dask.workers": workers, "mlflow.tracking_uri": tracking_uri}
    settings = load_study(
        study, {"lake": lake, "catalog": catalog, "seed": seed, "adequacy.grid": grid, **engines, **section}
    )
    printing.surrogate(run_surrogate(settings), as_json, flags.where(lake, study))


@commands.command("what-if")
def what_if(
    load_growth: Annotated[float | None, Option(metavar="SHARE", help="0.05 for 5 % more load.")] = None,
    renewable_scale: Annotated[float | None, Option(metavar="FACTOR", help="Of the plants' size.")] = None,
    failures_per_year: Annotated[float | None, Option(metavar="N", help="Of the mean converter.")] = None,
    repair_h: Annotated[float | None, Option(metavar="HOURS", help="To mend one.")] = None,
    scenario: Scenario = None,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Ask the surrogate for a year's indices. What is not given stays as it is."""
    from gridlife_jobs.study import load_study
    from gridlife_jobs.surrogate import printing
    from gridlife_jobs.surrogate.what_if import ask_what_if

    inputs = {
        "load_growth": load_growth,
        "renewable_scale": renewable_scale,
        "failures_per_year": failures_per_year,
        "repair_h": repair_h,
    }
    settings = load_study(study, {"lake": lake, "mlflow.tracking_uri": tracking_uri})
    printing.what_if(ask_what_if(settings, scenario, inputs), as_json)
