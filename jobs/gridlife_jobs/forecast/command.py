"""The commands `forecast` and `downscale`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from gridlife_jobs.ingest.command import reads
from gridlife_jobs.presentation import flags

commands = Typer()
downscale = Typer(no_args_is_help=True, help="One-minute irradiance from coarse data. Starts no Spark.")
commands.add_typer(downscale, name="downscale")

Files = Annotated[list[Path], Argument(metavar="FILE...", help="One site's weather.", readable=False)]


@commands.command()
def forecast(
    sites: Annotated[list[str] | None, Option("--site", metavar="ID", help="Repeatable.", show_default="all")] = None,
    design: Annotated[str | None, Option(metavar="NAME", show_default="those of each site's converters")] = None,
    years: Annotated[int | None, Option(metavar="N", help="1 to 40.", show_default="20; 4 with --backtest")] = None,
    backtest: Annotated[bool, Option("--backtest", help="Score all four methods on the past.")] = False,
    method: Annotated[
        Literal["ensemble", "climatology", "last-year", "naive-bayes", "champion"] | None,
        Option(help="`champion` is the best backtest's model, and needs no training.", show_default="ensemble"),
    ] = None,
    members: Annotated[int | None, Option(metavar="N", help="Futures to draw.", show_default="200")] = None,
    warming: Annotated[float | None, Option(metavar="K", help="Of the air, in kelvins a decade.")] = None,
    downscaled: flags.Downscale = None,
    downscale_with: flags.DownscaleWith = None,
    seed: flags.Seed = None,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Forecast each site's weather, and the life that it will use."""
    from gridlife_jobs.forecast import printing
    from gridlife_jobs.forecast.job import run_forecast
    from gridlife_jobs.study import load_study

    section = {
        "sites": sites or None,
        "design": design,
        "years": years,
        "backtest": backtest or None,
        "method": method,
        "members": members,
        "warming_k_per_decade": warming,
    }
    shared = {"lake": lake, "catalog": catalog, "seed": seed, "downscale": downscale_with or downscaled}
    engines = {"dask.workers": workers, "mlflow.tracking_uri": tracking_uri}
    settings = load_study(
        study, {**shared, **engines, **{f"forecast.{name}": value for name, value in section.items()}}
    )
    printing.forecast(run_forecast(settings), as_json, flags.where(lake, study))


@downscale.command("file")
@reads("weather")
def downscale_file(
    study: Any,
    options: Any,
    files: Files,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="CSV or Parquet.", show_default="standard output")
    ] = None,
    downscale_with: flags.DownscaleWith = None,
    seed: flags.Seed = None,
) -> None:
    """Write files' weather at one minute. For the lake's, give --downscale to `lifetime` or `forecast`."""
    from gridlife.converters.profile.mission_profile import Downscaled
    from gridlife_jobs.common.console import say
    from gridlife_jobs.forecast.downscale import downscale_files
    from gridlife_jobs.presentation.table_formats import write_rows
    from gridlife_jobs.study import with_changes

    rows, facts = downscale_files(with_changes(study, {"downscale": downscale_with, "seed": seed}), files, options)
    write_rows(rows.schema, [rows], flags.format_of(output), output or sys.stdout.buffer)
    say(Downscaled(**made).caution() if (made := facts.get("downscaled")) else "It is at one minute already.")
    if output:
        print(output)


@downscale.command("fit")
@reads("weather")
def downscale_fit(
    study: Any,
    options: Any,
    files: Files,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE")] = Path("downscaling.json"),
    name: Annotated[
        str | None, Option(help="Of the station, for results to cite.", show_default="the files' folder")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Fit parameters on your own one-minute irradiance, and check them on weeks held out."""
    from gridlife_jobs.forecast import printing
    from gridlife_jobs.forecast.downscale import fit_files

    printing.fit(fit_files(files, options, name or files[0].resolve().parent.name, output), as_json)
