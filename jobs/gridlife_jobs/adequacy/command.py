"""The command `adequacy`."""

from typing import Annotated, Literal

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Topology

commands = Typer()


@commands.command()
def adequacy(
    grid: flags.Grid = None,
    network: Annotated[
        Literal["dc", "none"] | None, Option(help="none is generation alone.", show_default="dc")
    ] = None,
    load: Annotated[Literal["hourly", "peak"] | None, Option(show_default="hourly")] = None,
    method: Annotated[
        Literal["nonsequential", "sequential"] | None,
        Option(help="sequential adds events, CVaR and storage.", show_default="nonsequential"),
    ] = None,
    rse: Annotated[
        float | None, Option(metavar="SHARE", help="The error of EENS to stop at.", show_default="0.01")
    ] = None,
    max_samples: Annotated[int | None, Option(metavar="N", help="The budget, in states or years.")] = None,
    max_seconds: Annotated[float | None, Option(metavar="S", help="A budget in time, for each scenario.")] = None,
    scenarios: flags.Scenarios = None,
    elcc: Annotated[
        list[str] | None, Option(metavar="NAME", help="Find this converter's or unit's capacity credit. Repeatable.")
    ] = None,
    assume: Annotated[
        bool, Option("--assume", help="Take stated rates and a load shape where a case has none.")
    ] = False,
    year: Annotated[int | None, Option(help="Add the wear-out that `lifetime` foresees for this year.")] = None,
    topology: Topology = None,
    seed: flags.Seed = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Find a grid's unserved energy and loss of load, with the lake's converters as its wind and PV plants."""
    from gridlife_jobs.adequacy import printing
    from gridlife_jobs.adequacy.job import run_adequacy
    from gridlife_jobs.study import load_study

    section = {
        "grid": grid,
        "network": network,
        "load": load,
        "method": method,
        "rse": rse,
        "max_samples": max_samples,
        "max_seconds": max_seconds,
        "elcc": elcc or None,
        "assume": assume or None,
        "year": year,
    }
    shared = {"lake": lake, "catalog": catalog, "seed": seed, "dask.workers": workers, "rates.topology": topology}
    settings = load_study(study, {**shared, **{f"adequacy.{name}": value for name, value in section.items()}})
    printing.adequacy(run_adequacy(settings, tuple(scenarios or ())), as_json, flags.where(lake, study))
