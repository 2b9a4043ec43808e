"""The command `assets`."""

from typing import Any

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Json, with_study

commands = Typer()


@commands.command()
@with_study(flags.LAKE, flags.CATALOG)
def assets(study: Any, where: str, as_json: Json = False) -> None:
    """Give each converter and component its one forecast, from the results of `risk` and `outages`."""
    from gridlife_jobs.assets import job, printing

    printing.print_assets(job.run_assets(study), as_json, where)
