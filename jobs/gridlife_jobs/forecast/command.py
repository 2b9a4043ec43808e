"""The commands `forecast` and `downscale`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study
from gridlife_jobs.sources.flags import reads

commands = Typer()
downscale = Typer(
    no_args_is_help=True, help="Make synthetic one-minute irradiance from coarser data. Does not start Spark."
)
commands.add_typer(downscale, name="downscale")

Files = Annotated[list[Path], Argument(metavar="FILE...", help="The weather files of one site.", readable=False)]
_METHODS = Literal["ensemble", "climatology", "last-year", "naive-bayes", "champion"]


@commands.command()
@with_study(
    Flag("--site", "forecast.sites", list[str], "ID", "Forecast only this site. Repeatable.", "all"),
    Flag(
        "--design",
        "forecast.design",
        str,
        "NAME",
        "Forecast the wear of this converter design.",
        "the designs of each site's converters",
    ),
    Flag("--years", "forecast.years", int, "N", "The years to forecast, from 1 to 40.", "20, or 4 with --backtest"),
    Flag(
        "--backtest",
        "forecast.backtest",
        bool,
        None,
        "Score all four methods on past years, and register the best as the champion.",
    ),
    Flag(
        "--method",
        "forecast.method",
        _METHODS,
        None,
        "The forecasting method. `champion` reuses the trained model that won the backtests.",
        "ensemble",
    ),
    Flag("--members", "forecast.members", int, "N", "The number of synthetic futures to draw.", "200"),
    Flag("--warming", "forecast.warming_k_per_decade", float, "K", "Warm the air by this many kelvins a decade."),
    *(flags.DOWNSCALE, flags.DOWNSCALE_WITH, flags.SEED, flags.TRACKING_URI, *flags.ON_DASK),
)
def forecast(study: Any, where: str, as_json: Json = False) -> None:
    """Forecast each site's weather, and how much of a converter's life that weather will use up."""
    from gridlife_jobs.forecast import job, printing

    printing.forecast(job.run_forecast(study), as_json, where)


@downscale.command("file")
@with_study(flags.DOWNSCALE_WITH, flags.SEED)
@reads("weather")
def downscale_file(
    study: Any,
    options: Any,
    files: Files,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="The CSV or Parquet file to write.", show_default="standard output"
        ),
    ] = None,
) -> None:
    """Downscale weather files to one minute. For weather in the lake, give --downscale to `lifetime` or `forecast`."""
    from gridlife.converters.profile.mission_profile import Downscaled
    from gridlife_jobs.common.console import say
    from gridlife_jobs.forecast.downscale import downscale_files
    from gridlife_jobs.presentation.table_formats import write_rows

    rows, facts = downscale_files(study, files, options)
    write_rows(rows.schema, [rows], flags.format_of(output), output or sys.stdout.buffer)
    if facts.get("downscaled"):
        say(Downscaled(**facts["downscaled"]).caution())
    else:
        say("The weather already has a step of one minute.")
    if output:
        print(output)


@downscale.command("fit")
@with_study()
@reads("weather")
def downscale_fit(
    study: Any,
    options: Any,
    files: Files,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path(
        "downscaling.json"
    ),
    name: Annotated[
        str | None,
        Option(
            help="The name of the weather station, which results will cite.",
            show_default="the name of the files' folder",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit downscaling parameters to your own one-minute irradiance, and check them on held-out weeks."""
    from gridlife_jobs.forecast import printing
    from gridlife_jobs.forecast.downscale import fit_files

    station = name or files[0].resolve().parent.name
    printing.fit(fit_files(files, options, station, output), as_json)
