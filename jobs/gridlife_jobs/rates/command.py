"""The command `rates`."""

from typing import Any, Literal

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_THERMAL_FACTOR = Flag(
    "--thermal-factor",
    "rates.thermal_factor",
    Literal["fides", "paper"],
    None,
    "Use the thermal factor of the FIDES handbook, or that of the paper by Zhang et al. 2021.",
    "fides",
)
_HOURLY = Flag(
    "--hourly/--no-hourly", "rates.hourly", bool, None, "Write the table hourly_rates, which is large.", "hourly"
)


@commands.command()
@with_study(flags.TOPOLOGY, _THERMAL_FACTOR, _HOURLY, *flags.ON_DASK)
def rates(study: Any, where: str, as_json: Json = False) -> None:
    """Find each converter's random failure rate, hour by hour and device by device."""
    from gridlife_jobs.rates import job, printing

    printing.print_rates(job.run_rates(study), as_json, where)
