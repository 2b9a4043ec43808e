"""The command `report`."""

from typing import Any

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_OUTPUT = Flag(
    "--output -o", "report.output", str, "FILE", "The file to write the page to.", "report.html beside the lake"
)
_WORKBOOK = Flag(
    "--workbook/--no-workbook", "report.workbook", bool, None, "Write its tables for Excel too.", "workbook"
)


@commands.command()
@with_study(_OUTPUT, _WORKBOOK, flags.LAKE)
def report(study: Any, as_json: Json = False) -> None:
    """Write the study's results as one HTML file, and its tables as a workbook."""
    from gridlife_jobs.presentation import printing
    from gridlife_jobs.report.job import write_report

    page, tables = write_report(study)
    printing.dump_json({"report": page, "workbook": tables}) if as_json else print(page)
