"""The command `report`."""

from typing import Annotated

from typer import Option, Typer

from gridlife_jobs.presentation import flags

commands = Typer()


@commands.command()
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
    from gridlife_jobs.presentation import printing
    from gridlife_jobs.report.page import write_report
    from gridlife_jobs.study import load_study

    page, tables = write_report(load_study(study, {"lake": lake, "report.output": output, "report.workbook": workbook}))
    printing.dump_json({"report": page, "workbook": tables}) if as_json else print(page)
