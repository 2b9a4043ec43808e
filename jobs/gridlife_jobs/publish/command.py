"""The command `publish`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.printing import dump_json, print_table

if TYPE_CHECKING:
    from gridlife_jobs.publish.job import Published

commands = Typer()


def _print(done: "Published", as_json: bool) -> None:
    if as_json:
        dump_json(done._asdict())
    else:
        print_table(("table", ">rows"), ((name, f"{rows:,}") for name, rows in done.rows.items()))


@commands.command()
def publish(
    tables: Annotated[list[str] | None, Argument(metavar="TABLE", help="By default every table of results.")] = None,
    to: Annotated[str | None, Option(metavar="SCHEMA", help="Such as main.reliability. It must exist.")] = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Copy tables of the lake to the Spark session's catalog."""
    from gridlife_jobs.publish.job import run_publish
    from gridlife_jobs.study import load_study

    settings = load_study(study, {"lake": lake, "publish.to": to, "publish.tables": tables or None})
    _print(run_publish(settings), as_json)
