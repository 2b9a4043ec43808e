"""The commands `lifetime`, `designs` and `parts import`."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
parts = Typer(no_args_is_help=True, help="Make catalog parts from manufacturers' device files.")
commands.add_typer(parts, name="parts")
_AS_OF = Flag(
    "--as-of",
    "lifetime.as_of",
    dt.datetime,
    "DATE",
    "Work out the converters' ages as of this day. The default is today.",
)


@commands.command()
@with_study(_AS_OF, flags.FUTURE, flags.DOWNSCALE, flags.DOWNSCALE_WITH, flags.SEED, *flags.ON_DASK)
def lifetime(study: Any, where: str, as_json: Json = False) -> None:
    """Find each converter's weakest part and its B10 life, the age by which a tenth wear out."""
    from gridlife_jobs.lifetime import job, printing

    printing.print_lives(job.run_lifetime(study), as_json, where)


@commands.command()
@with_study(flags.CATALOG)
def designs(
    study: Any,
    name: Annotated[str | None, Argument(help="Show this design's values, and where each came from.")] = None,
) -> None:
    """List the converter designs, or show one. This also checks your own catalog files."""
    from gridlife.catalog.loader import load_catalog
    from gridlife_jobs.lifetime.printing import print_design, print_designs

    catalog = load_catalog(study.catalog)
    if name:
        print_design(catalog[name])
    else:
        print_designs(catalog)


@parts.command("import")
def import_parts(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="The device files, as PLECS XML or transistordatabase JSON.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="CATALOG.yaml", help="The catalog file to write.")],
    rated_a: Annotated[
        float | None,
        Option(
            "--rated-current",
            metavar="AMPERES",
            help="The device's rated current. Losses are fitted from 20 to 100 % of it.",
        ),
    ] = None,
    variables: Annotated[
        list[str] | None,
        Option(
            "--variable",
            metavar="NAME=VALUE",
            help="Set a variable of a PLECS formula, such as a gate resistance. Repeatable.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit IGBTs, diodes and MOSFETs to their manufacturers' curves, and show how well they fit."""
    from gridlife_jobs.lifetime import parts_import

    parts_import.print_parts(parts_import.import_parts(files, output, rated_a, variables or ()), output, as_json)
