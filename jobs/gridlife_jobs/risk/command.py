"""The command `risk`."""

import datetime as dt
from typing import Any

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()


@commands.command()
@with_study(
    Flag("--from", "risk.first_day", dt.datetime, "DATE", "The log covers every converter from this day."),
    Flag("--to", "risk.last_day", dt.datetime, "DATE", "The last day that the log covers.", "its own"),
    Flag("--covered", "risk.covered", list[str], "PATTERN", "The log covers only these converters. Repeatable."),
    Flag("--cause", "risk.causes", list[str], "PATTERN", "Count only outages with this cause. Repeatable."),
    Flag("--reset", "risk.reset_causes", list[str], "PATTERN", "This cause only needed a reset. Repeatable."),
    Flag("--replacement", "risk.replacement_causes", list[str], "PATTERN", "It led to a new converter. Repeatable."),
    Flag("--years", "risk.years", int, "N", "How far ahead to look.", "10"),
    Flag("--backtest", "risk.backtest", bool, None, "Score physics alone, records alone and both on the log's end."),
    Flag("--split", "risk.split_day", dt.datetime, "DATE", "The backtest's first later day.", "two thirds in"),
    *(flags.SEED, *flags.ON_DASK, flags.TRACKING_URI),
)
def risk(study: Any, where: str, as_json: Json = False) -> None:
    """Find the failures of all kinds to expect, from published rates, the physics and your own outage log."""
    from gridlife_jobs.risk import job, printing

    printing.print_risk(job.run_risk(study), as_json, where)
