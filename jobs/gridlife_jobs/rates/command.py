"""The command `rates`."""

from typing import Annotated, Literal

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Topology

commands = Typer()


@commands.command()
def rates(
    topology: Topology = None,
    thermal_factor: Annotated[Literal["fides", "paper"] | None, Option(show_default="fides")] = None,
    hourly: Annotated[
        bool | None, Option("--hourly/--no-hourly", help="Write hourly_rates.", show_default="hourly")
    ] = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Find each converter's random failure rate, hour by hour and device by device."""
    from gridlife_jobs.rates.job import run_rates
    from gridlife_jobs.rates.printing import print_rates
    from gridlife_jobs.study import load_study

    section = {"rates.topology": topology, "rates.thermal_factor": thermal_factor, "rates.hourly": hourly}
    settings = load_study(study, {"lake": lake, "catalog": catalog, "dask.workers": workers, **section})
    print_rates(run_rates(settings), as_json, flags.where(lake, study))
