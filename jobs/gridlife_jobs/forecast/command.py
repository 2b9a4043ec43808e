"""The commands `forecast` and `downscale`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from gridlife_jobs.ingest.flags import reads
from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
downscale = Typer(no_args_is_help=True, help="One-minute irradiance from coarse data. Starts no Spark.")
commands.add_typer(downscale, name="downscale")

Files = Annotated[list[Path], Argument(metavar="FILE...", help="One site's weather.", readable=False)]
_METHODS = Literal["ensemble", "climatology", "last-year", "naive-bayes", "champion"]


@commands.command()
@with_study(
    Flag("--site", "forecast.sites", list[str], "ID", "Repeatable.", "all"),
    Flag("--design", "forecast.design", str, "NAME", default="those of each site's converters"),
    Flag("--years", "forecast.years", int, "N", "1 to 40.", "20; 4 with --backtest"),
    Flag("--backtest", "forecast.backtest", bool, None, "Score all four methods on the past."),
    Flag("--method", "forecast.method", _METHODS, None, "`champion` won the backtests, and is trained.", "ensemble"),
    Flag("--members", "forecast.members", int, "N", "Futures to draw.", "200"),
    Flag("--warming", "forecast.warming_k_per_decade", float, "K", "Of the air, in kelvins a decade."),
    *(flags.DOWNSCALE, flags.DOWNSCALE_WITH, flags.SEED, flags.TRACKING_URI, *flags.ON_DASK),
)
def forecast(study: Any, where: str, as_json: Json = False) -> None:
    """Forecast each site's weather, and the life that it will use."""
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
        Path | None, Option("--output", "-o", metavar="FILE", help="CSV or Parquet.", show_default="standard output")
    ] = None,
) -> None:
    """Write files' weather at one minute. For the lake's, give --downscale to `lifetime` or `forecast`."""
    from gridlife.converters.profile.mission_profile import Downscaled
    from gridlife_jobs.common.console import say
    from gridlife_jobs.forecast.downscale import downscale_files
    from gridlife_jobs.presentation.table_formats import write_rows

    rows, facts = downscale_files(study, files, options)
    write_rows(rows.schema, [rows], flags.format_of(output), output or sys.stdout.buffer)
    say(Downscaled(**made).caution() if (made := facts.get("downscaled")) else "It is at one minute already.")
    if output:
        print(output)


@downscale.command("fit")
@with_study()
@reads("weather")
def downscale_fit(
    study: Any,
    options: Any,
    files: Files,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE")] = Path("downscaling.json"),
    name: Annotated[str | None, Option(help="Of the station, for results to cite.", show_default="its folder")] = None,
    as_json: Json = False,
) -> None:
    """Fit parameters on your own one-minute irradiance, and check them on weeks held out."""
    from gridlife_jobs.forecast import printing
    from gridlife_jobs.forecast.downscale import fit_files

    printing.fit(fit_files(files, options, name or files[0].resolve().parent.name, output), as_json)
