"""The commands `lifetime` and `designs`."""

import datetime as dt
from typing import Annotated, Any

from typer import Argument, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_AS_OF = Flag("--as-of", "lifetime.as_of", dt.datetime, "DATE", "The day on which ages are taken; by default today.")


@commands.command()
@with_study(_AS_OF, flags.FUTURE, flags.DOWNSCALE, flags.DOWNSCALE_WITH, flags.SEED, *flags.ON_DASK)
def lifetime(study: Any, where: str, as_json: Json = False) -> None:
    """Find each converter's B10 life and weakest part, on the record or with --future on the forecast."""
    from gridlife_jobs.lifetime import job, printing

    printing.print_lives(job.run_lifetime(study), as_json, where)


@commands.command()
@with_study(flags.CATALOG)
def designs(
    study: Any, name: Annotated[str | None, Argument(help="Show this design's values, each with its origin.")] = None
) -> None:
    """List the converter designs, or show one. This also checks your own catalog files."""
    from gridlife.catalog.loader import load_catalog
    from gridlife_jobs.lifetime.printing import print_design, print_designs

    known = load_catalog(study.catalog)
    print_design(known[name]) if name else print_designs(known)
