"""The command `outages`."""

import datetime as dt
from typing import Any

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()


@commands.command()
@with_study(
    Flag("--from", "outages.first_day", dt.datetime, "DATE", "The window's first day; by default the log's."),
    Flag("--to", "outages.last_day", dt.datetime, "DATE", "The window's last day; by default the log's."),
    Flag("--customers", "outages.customers_served", float, "N", "Customers served by the whole system, for IEEE 1366."),
    Flag("--include-planned", "outages.include_planned", bool, None, "Judge health by planned outages too."),
    Flag("--backtest", "outages.backtest", bool, None, "Score the forecast on the log's past, beside naive ones."),
    Flag("--split", "outages.split_day", dt.datetime, "DATE", "Also score a forecast made on this day."),
    flags.LAKE,
)
def outages(study: Any, as_json: Json = False) -> None:
    """Find which components are getting worse, next year's outages, IEEE 1366 indices and Weibull lives."""
    from gridlife_jobs.outages import job, printing

    printing.outages(job.run_outages(study), as_json)
