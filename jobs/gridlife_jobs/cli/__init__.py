"""The `gridlife` command. Engines and numerical libraries load only in the commands that use them."""

import logging
import os
import signal
import sys
import traceback

from gridlife.core.errors import InputError
from gridlife_jobs.common.console import say
from gridlife_jobs.common.errors import GateError, user_message
from gridlife_jobs.common.garbage import collect_seldom


def main() -> None:
    """Exit 0 on success, 2 on bad input or settings, 3 past a gate, and 1 on anything else."""
    # Tasks share the cores already, and must sum in the same order in a thread as in a worker process.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    collect_seldom()
    from gridlife_jobs.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # A scheduler's stop then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Engines log a traceback for each fault that they also raise, and mask no secret in it.
    if not os.environ.get("GRIDLIFE_LIBRARY_LOGS"):
        logging.disable()
    try:
        app()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except SystemExit as ended:
        if ended.code != 128 + signal.SIGINT:  # Typer passes Ctrl-C on as this code.
            raise
        say("Interrupted. No job that was running has changed anything.", "error")
        sys.exit(1)
    except GateError as error:
        say(str(error), "error", **error.fields)
        sys.exit(3)
    except Exception as error:
        say(user_message(error) or f"This is a fault in gridlife.\n{traceback.format_exc()}", "error")
        sys.exit(2 if isinstance(error, InputError) else 1)
