"""Progress and notes, which go to standard error so that standard output holds only results."""

import datetime as dt
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich import progress as bars
from rich.console import Console, RenderableType
from rich.table import Table

from gridlife_jobs.common.redaction import without_secrets

LOG_FORMAT = "GRIDLIFE_LOG_FORMAT"
_LOG_EVERY_S = 5.0
#: The terminal's one display of bars, while any is shown. A step within a step shares it.
_displays: list[bars.Progress] = []
_JOB: ContextVar[str] = ContextVar("job", default="")


@contextmanager
def speaking_for(job: str) -> Iterator[None]:
    """Name this job in each line of a JSON log."""
    token = _JOB.set(job)
    try:
        yield
    finally:
        _JOB.reset(token)


def _console() -> Console:
    return Console(stderr=True, force_jupyter=False, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _logs_json() -> bool:
    return os.environ.get(LOG_FORMAT) == "json"


def say(message: str, level: str = "info", **fields: object) -> None:
    """Write a line to the log. `fields` show only in JSON logs."""
    if _logs_json():
        now = dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds")
        job = {"job": _JOB.get()} if _JOB.get() else {}
        record = {"time": now, "level": level, "message": without_secrets(message), **job, **fields}
        print(json.dumps(record, default=str), file=sys.stderr, flush=True)
        return
    line = message if level == "info" else f"{level}: {message}"
    console = _displays[0].console if _displays else _console()
    console.print(without_secrets(line))


class _Counter(bars.ProgressColumn):
    """A bar and a count, once there is a total."""

    def render(self, task: bars.Task) -> RenderableType:
        if task.total is None:
            return ""
        row = Table.grid(padding=(0, 1))
        row.add_row(bars.BarColumn().render(task), bars.MofNCompleteColumn().render(task))
        return row


@contextmanager
def _bar(what: str, total: int | None) -> Iterator[tuple[bars.Progress, bars.TaskID]]:
    if not _displays:
        text = bars.TextColumn("{task.description}", markup=False)
        columns = (bars.SpinnerColumn(), text, _Counter(), bars.TimeElapsedColumn())
        display = bars.Progress(
            *columns, console=_console(), transient=True, redirect_stdout=False, redirect_stderr=False
        )
        _displays.append(display)
        display.start()
    display = _displays[0]
    task = display.add_task(what, total=total)
    try:
        yield display, task
    finally:
        if len(display.tasks) == 1:
            _displays.pop().stop()
        display.remove_task(task)


@contextmanager
def progress(what: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Yield a function to call with the number done, and with the total if that was not known at the start.

    A terminal gets a bar, and a log a line now and then.
    """
    if _console().is_terminal and not _logs_json():
        with _bar(what, total) as (display, task):
            yield lambda done, total=total: display.update(task, completed=done, total=total)
        return
    say(f"{what} ...")
    logged_at = time.monotonic()

    def log(done: int, total: int | None = total) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at > _LOG_EVERY_S:
            say(f"{what}: {done:,} of {total:,}", done=done, total=total)
            logged_at = time.monotonic()

    yield log
