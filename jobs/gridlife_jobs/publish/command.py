"""The command `publish`."""

from typing import Annotated, Any

from typer import Argument, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()
_Tables = Annotated[
    list[str] | None, Argument(metavar="TABLE", help="The tables to copy. The default is every table of results.")
]


@commands.command()
@with_study(
    Flag(
        "--to",
        "publish.to",
        str,
        "SCHEMA",
        "The schema to copy them to, such as main.reliability. It must already exist.",
    ),
    flags.LAKE,
)
def publish(study: Any, tables: _Tables = None, as_json: Json = False) -> None:
    """Copy tables of the lake to the Spark session's catalog."""
    from gridlife_jobs.presentation.printing import dump_json, print_table
    from gridlife_jobs.publish.job import run_publish
    from gridlife_jobs.study import with_changes

    done = run_publish(with_changes(study, {"publish.tables": tables or None}))
    if as_json:
        dump_json(done._asdict())
    else:
        print_table(("table", ">rows"), ((name, f"{rows:,}") for name, rows in done.rows.items()))
