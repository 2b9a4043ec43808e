"""The command line: each job's commands and a few of its own, under headings that follow the order of the work."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, wraps
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperCommand, TyperGroup

import gridlife
from gridlife_jobs.cli import exporting, operating, starting
from gridlife_jobs.common.jobs import OPERATE, SHARE, START, Job, jobs
from gridlife_jobs.presentation import flags


def _without_bool(parameters: list[Any]) -> list[Any]:
    """Blank the metavar of each flag. Typer's help would show `<bool>` beside it, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_bool(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_bool(super().get_params(ctx))


def _use_own_classes(commands: Typer) -> None:
    for command in commands.registered_commands:
        command.cls = _Command
    for group in commands.registered_groups:
        group.cls = _Group
        if group.typer_instance:
            _use_own_classes(group.typer_instance)


app = Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _add(commands: Typer, heading: str) -> None:
    for command in commands.registered_commands:
        command.rich_help_panel = heading
    for group in commands.registered_groups:
        group.rich_help_panel = heading
    _use_own_classes(commands)
    app.add_typer(commands)


@contextmanager
def _as_job(job: Job, study: Any) -> Iterator[Any]:
    """Run the jobs that this one needs, hand it its settings, and then run the jobs that follow it."""
    from gridlife_jobs.pipeline.runner import run_earlier_jobs, run_followers
    from gridlife_jobs.study import handed_to

    run_earlier_jobs(study, job)
    yield handed_to(job.name, study)
    run_followers(study, job)


def _commands_of(job: Job) -> Typer:
    """Load a job's commands. The one that has the job's name also runs the jobs before and after it."""
    commands: Typer = job.load(job.commands)
    for command in commands.registered_commands:
        callback = command.callback
        if job.run and callback and callback.__name__ == job.name:
            as_job = partial(callback, around=partial(_as_job, job))
            command.callback = wraps(callback)(as_job)
    return commands


_add(starting.commands, START)
for _job in jobs().values():
    if _job.commands:
        _add(_commands_of(_job), _job.heading)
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
