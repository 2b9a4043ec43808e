"""The command `outages`."""

import datetime as dt
from typing import Annotated

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import day

commands = Typer()


@commands.command()
def outages(
    first_day: Annotated[dt.datetime | None, day("--from", "The window's first day; by default the log's.")] = None,
    last_day: Annotated[dt.datetime | None, day("--to", "The window's last day; by default the log's.")] = None,
    customers: Annotated[
        float | None, Option(metavar="N", help="Customers served by the whole system, for IEEE 1366.")
    ] = None,
    include_planned: Annotated[bool, Option("--include-planned", help="Judge health by planned outages too.")] = False,
    backtest: Annotated[bool, Option("--backtest", help="Score the rankings on the last third of the window.")] = False,
    split_day: Annotated[dt.datetime | None, day("--split", "Backtest from this day on.")] = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Find which components are getting worse, next year's outages, IEEE 1366 indices and Weibull lives."""
    from gridlife_jobs.outages import printing
    from gridlife_jobs.outages.job import run_outages
    from gridlife_jobs.study import load_study

    days = {"first_day": first_day, "last_day": last_day, "split_day": split_day}
    given = {name: day and day.date() for name, day in days.items()} | {
        "customers_served": customers,
        "include_planned": include_planned or None,
        "backtest": backtest or None,
    }
    settings = load_study(study, {"lake": lake, **{f"outages.{name}": value for name, value in given.items()}})
    printing.outages(run_outages(settings), as_json)
