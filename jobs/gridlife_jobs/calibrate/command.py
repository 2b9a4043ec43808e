"""The command `calibrate`."""

from typing import Any, Literal

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_SENSOR = Flag(
    "--sensor",
    "calibrate.sensor",
    Literal["heat_sink", "cabinet"],
    None,
    "Where in the converter the temperature is measured.",
)


@commands.command()
@with_study(_SENSOR, *flags.ON_DASK, flags.TRACKING_URI)
def calibrate(study: Any, where: str, as_json: Json = False) -> None:
    """Fit each converter's thermal model to its measured temperature, and name those that run hot."""
    from gridlife_jobs.calibrate import job, printing

    printing.print_fits(job.run_calibrate(study), as_json, where)
