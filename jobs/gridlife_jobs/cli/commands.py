"""The command line: each job's commands and a few of its own, under headings that follow the order of the work."""

from typing import Annotated

from typer import Exit, Option, Typer

import gridlife
from gridlife_jobs.cli import exporting, operating, starting
from gridlife_jobs.common.jobs import OPERATE, SHARE, START, jobs
from gridlife_jobs.presentation import flags

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _add(commands: Typer, heading: str) -> None:
    for command in commands.registered_commands:
        command.rich_help_panel = heading
    for group in commands.registered_groups:
        group.rich_help_panel = heading
    app.add_typer(commands)


_add(starting.commands, START)
for _job in jobs().values():
    if _job.commands:
        _add(_job.load(_job.commands), _job.heading)
_add(exporting.commands, SHARE)
_add(operating.commands, OPERATE)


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
    """Find which of a utility's assets will fail, when, and what that costs. Start with `gridlife demo`."""
