"""The commands: each turns its flags into settings, calls one job, and prints the result."""

import datetime as dt
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option, Typer

import gridlife
from gridlife.core.errors import InputError
from gridlife_jobs.cli import adequacy, flags, forecasting, operating, planning, reading

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.add_typer(reading.ingest, name="ingest")
app.add_typer(reading.preview, name="preview")
app.add_typer(operating.commands)
app.add_typer(forecasting.commands)
app.add_typer(adequacy.commands)
app.add_typer(planning.commands)


def _day(name: str, text: str) -> Any:
    return Option(name, formats=["%Y-%m-%d"], metavar="DATE", help=text)


def _show_version(asked: bool) -> None:
    if asked:
        print(gridlife.__version__)
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    log_format: flags.LogFormat = None,
) -> None:
    """Which of a utility's assets will fail, and when. Start with `gridlife demo`."""


@app.command()
def demo(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Gets the lake and report.html.")] = Path("demo"),
) -> None:
    """Run every job for a small synthetic utility under real weather."""
    from gridlife_jobs.cli import outage_printing, printing, run_printing
    from gridlife_jobs.example.folders import write_demo
    from gridlife_jobs.pipeline.runner import run_jobs
    from gridlife_jobs.study import load_study

    study = load_study(write_demo(folder), {"lake": str(folder / "lake"), "report.output": str(folder / "report.html")})
    steps = run_jobs(study)
    summaries = {step.job: step.summary for step in steps}
    print(f"\n{study.description}\n")
    if summaries["outages"]:
        outage_printing.health(summaries["outages"])
        print()
    if summaries["lifetime"]:
        printing.lifetime(summaries["lifetime"], as_json=False, lake=study.lake)
        print()
    run_printing.steps(study, steps, as_json=False)


@app.command()
def lifetime(
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_of: Annotated[dt.datetime | None, _day("--as-of", "The day on which ages are taken; by default today.")] = None,
    future: flags.Future = None,
    downscaled: flags.Downscale = None,
    downscale_with: flags.DownscaleWith = None,
    seed: flags.Seed = None,
    as_json: flags.Json = False,
) -> None:
    """Find each converter's B10 life and weakest part, on the record or with --future on the forecast."""
    from gridlife_jobs.cli import printing
    from gridlife_jobs.lifetime.job import run_lifetime
    from gridlife_jobs.study import load_study

    shared = {"lake": lake, "catalog": catalog, "seed": seed, "downscale": downscale_with or downscaled}
    own = {"dask.workers": workers, "lifetime.as_of": as_of and as_of.date(), "lifetime.future": future}
    settings = load_study(study, {**shared, **own})
    printing.lifetime(run_lifetime(settings), as_json, settings.lake)


@app.command()
def outages(
    first_day: Annotated[dt.datetime | None, _day("--from", "The window's first day; by default the log's.")] = None,
    last_day: Annotated[dt.datetime | None, _day("--to", "The window's last day; by default the log's.")] = None,
    customers: Annotated[
        float | None, Option(metavar="N", help="Customers served by the whole system, for IEEE 1366.")
    ] = None,
    include_planned: Annotated[bool, Option("--include-planned", help="Judge health by planned outages too.")] = False,
    backtest: Annotated[bool, Option("--backtest", help="Score the rankings on the last third of the window.")] = False,
    split_day: Annotated[dt.datetime | None, _day("--split", "Backtest from this day on.")] = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Find which components are getting worse, next year's outages, IEEE 1366 indices and Weibull lives."""
    from gridlife_jobs.cli import outage_printing
    from gridlife_jobs.outages.job import run_outages
    from gridlife_jobs.study import load_study

    days = {"first_day": first_day, "last_day": last_day, "split_day": split_day}
    given = {name: day and day.date() for name, day in days.items()} | {
        "customers_served": customers,
        "include_planned": include_planned or None,
        "backtest": backtest or None,
    }
    settings = load_study(study, {"lake": lake, **{f"outages.{name}": value for name, value in given.items()}})
    outage_printing.outages(run_outages(settings), as_json)


@app.command()
def report(
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Where to write it.", show_default="report.html beside the lake"),
    ] = None,
    workbook: Annotated[
        bool | None, Option("--workbook/--no-workbook", help="Write its tables for Excel too.", show_default="workbook")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Write the study's results as one HTML file, and its tables as a workbook."""
    from gridlife_jobs.cli import printing
    from gridlife_jobs.report.page import write_report
    from gridlife_jobs.study import load_study

    page, tables = write_report(load_study(study, {"lake": lake, "report.output": output, "report.workbook": workbook}))
    printing.dump_json({"report": page, "workbook": tables}) if as_json else print(page)


@app.command()
def export(
    table: Annotated[str, Argument(help="Such as converter_life, weather, rejects or forecast_profile.")],
    kind: Annotated[
        Literal["csv", "json", "parquet", "xlsx"] | None,
        Option("--format", show_default="by the output's name, or csv"),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", show_default="standard output; TABLE.xlsx or TABLE.parquet"),
    ] = None,
    site: Annotated[str | None, Option(metavar="ID", help="Of the weather or the forecast_profile.")] = None,
    design: Annotated[str | None, Option(metavar="NAME", help="Of the forecast_profile.")] = None,
    future: flags.Future = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Write out a table. Of a result table, with --study, only that study's rows."""
    from gridlife_jobs.export import PROFILE, default_output, export_profile, export_table
    from gridlife_jobs.study import load_study

    settings = load_study(study, {"lake": lake})
    chosen = kind or ("json" if as_json else flags.format_of(output))
    if output is None and chosen in ("parquet", "xlsx"):
        output = default_output(table, chosen)
    if table == PROFILE:
        export_profile(settings, chosen, output or sys.stdout.buffer, site, design, future or "median")
    elif design or future or (site is not None and table != "weather"):
        raise InputError(f"--site applies only to weather and {PROFILE}, and --design and --future only to the second.")
    else:
        export_table(settings, table, chosen, output or sys.stdout.buffer, site, only_study=study is not None)
    if output:
        print(output)


@app.command()
def designs(
    name: Annotated[str | None, Argument(help="Show this design's values, each with its origin.")] = None,
    catalog: flags.Catalog = None,
    study: flags.StudyFile = None,
) -> None:
    """List the converter designs, or show one. This also checks your own catalog files."""
    from gridlife.catalog.loader import load_catalog
    from gridlife_jobs.cli import printing
    from gridlife_jobs.study import load_study

    known = load_catalog(load_study(study, {"catalog": catalog}).catalog)
    printing.design(known[name]) if name else printing.designs(known)


@app.command()
def setup(study: flags.StudyFile = None) -> None:
    """Check Java, fetch Delta's jars and compile the models now, and not in the first job."""
    from gridlife_jobs.setup import set_up
    from gridlife_jobs.study import load_study

    print(f"Ready. Delta's jars are in {set_up(load_study(study))}")
