"""The command `adequacy`."""

from typing import Annotated, Any, Literal

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_METHODS = Literal["nonsequential", "sequential"]
_MAINTENANCE = Literal["scheduled", "levelled", "none"]
_Scenarios = Annotated[list[str] | None, Option("--scenario", metavar="NAME", help=flags.SCENARIOS.help)]


@commands.command()
@with_study(
    flags.GRID,
    Flag("--network", "adequacy.network", Literal["dc", "none"], None, "none is generation alone.", "dc"),
    Flag("--load", "adequacy.load", Literal["hourly", "peak"], default="hourly"),
    Flag("--load-file", "adequacy.load_file", str, "FILE", "Your own load, in place of the grid's."),
    Flag("--load-uncertainty", "adequacy.load_uncertainty", float, "SHARE", "0.05 if the load may be 5 % off.", "0"),
    Flag(
        "--maintenance",
        "adequacy.maintenance",
        _MAINTENANCE,
        None,
        "levelled also places each unit's weeks.",
        "scheduled",
    ),
    Flag("--all-units", "adequacy.all_units", bool, None, "Take in the units that the case marks as switched off."),
    Flag("--method", "adequacy.method", _METHODS, None, "sequential adds events, CVaR and storage.", "nonsequential"),
    Flag("--rse", "adequacy.rse", float, "SHARE", "The error of EENS to stop at.", "0.01"),
    Flag("--max-samples", "adequacy.max_samples", int, "N", "The budget, in states or years."),
    Flag("--max-seconds", "adequacy.max_seconds", float, "S", "A budget in time, for each scenario."),
    Flag("--elcc", "adequacy.elcc", list[str], "NAME", "Find this converter's or unit's capacity credit. Repeatable."),
    Flag("--assume", "adequacy.assume", bool, None, "Take stated rates and a load shape where a case has none."),
    Flag("--year", "adequacy.year", int, None, "Take this year's plants, load and wear-out."),
    *(flags.TOPOLOGY, flags.SEED, *flags.ON_DASK),
)
def adequacy(study: Any, where: str, scenarios: _Scenarios = None, as_json: Json = False) -> None:
    """Find a grid's unserved energy and loss of load, with the lake's converters as its wind and PV plants."""
    from gridlife_jobs.adequacy import job, printing

    printing.adequacy(job.run_adequacy(study, tuple(scenarios or ())), as_json, where)
