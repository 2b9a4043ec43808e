"""The commands `lifetime` and `designs`."""

import datetime as dt
from typing import Annotated

from typer import Argument, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import day

commands = Typer()


@commands.command()
def lifetime(
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_of: Annotated[dt.datetime | None, day("--as-of", "The day on which ages are taken; by default today.")] = None,
    future: flags.Future = None,
    downscaled: flags.Downscale = None,
    downscale_with: flags.DownscaleWith = None,
    seed: flags.Seed = None,
    as_json: flags.Json = False,
) -> None:
    """Find each converter's B10 life and weakest part, on the record or with --future on the forecast."""
    from gridlife_jobs.lifetime.job import run_lifetime
    from gridlife_jobs.lifetime.printing import print_lives
    from gridlife_jobs.study import load_study

    shared = {"lake": lake, "catalog": catalog, "seed": seed, "downscale": downscale_with or downscaled}
    section = {"dask.workers": workers, "lifetime.as_of": as_of and as_of.date(), "lifetime.future": future}
    settings = load_study(study, {**shared, **section})
    print_lives(run_lifetime(settings), as_json, settings.lake)


@commands.command()
def designs(
    name: Annotated[str | None, Argument(help="Show this design's values, each with its origin.")] = None,
    catalog: flags.Catalog = None,
    study: flags.StudyFile = None,
) -> None:
    """List the converter designs, or show one. This also checks your own catalog files."""
    from gridlife.catalog.loader import load_catalog
    from gridlife_jobs.lifetime.printing import print_design, print_designs
    from gridlife_jobs.study import load_study

    known = load_catalog(load_study(study, {"catalog": catalog}).catalog)
    print_design(known[name]) if name else print_designs(known)
