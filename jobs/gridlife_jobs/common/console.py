"""Progress and notes, which go to standard error so that standard output holds only results."""

import datetime as dt
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console, RenderableType
from rich.table import Table

from gridlife_jobs.common.redaction import without_secrets

LOG_FORMAT = "GRIDLIFE_LOG_FORMAT"
_LOG_EVERY_S = 5.0


def _console() -> Console:
    return Console(stderr=True, force_jupyter=False, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _logs_json() -> bool:
    return os.environ.get(LOG_FORMAT) == "json"


def say(message: str, level: str = "info", **fields: object) -> None:
    """`fields` show only in JSON logs."""
    if _logs_json():
        now = dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"time": now, "level": level, "message": without_secrets(message), **fields}, default=str)
        print(line, file=sys.stderr, flush=True)
    else:
        _console().print(without_secrets(message if level == "info" else f"{level}: {message}"))


class _Counter(bars.ProgressColumn):
    """A bar and a count, once there is a total."""

    def render(self, task: bars.Task) -> RenderableType:
        if task.total is None:
            return ""
        row = Table.grid(padding=(0, 1))
        row.add_row(bars.BarColumn().render(task), bars.MofNCompleteColumn().render(task))
        return row


@contextmanager
def progress(what: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Yields a function to call with the number done, and with the total if that was not known at the start.

    A terminal gets a bar, and a log a line now and then.
    """
    console = _console()
    if console.is_terminal and not _logs_json():
        columns = (
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}", markup=False),
            _Counter(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(
            *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar:
            task = bar.add_task(what, total=total)
            yield lambda done, total=total: bar.update(task, completed=done, total=total)
        return
    say(f"{what} ...")
    logged_at = time.monotonic()

    def log(done: int, total: int | None = total) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at > _LOG_EVERY_S:
            say(f"{what}: {done:,} of {total:,}", done=done, total=total)
            logged_at = time.monotonic()

    yield log
