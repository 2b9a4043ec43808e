"""Faults of the platform, as opposed to those of the input."""

import re
from collections.abc import Mapping
from typing import Any

from gridlife.core.errors import InputError
from gridlife_jobs.common.redaction import without_secrets


class EngineError(RuntimeError):
    """An engine is missing or cannot be reached. The message names the cause and the mend."""


class GateError(RuntimeError):
    """The data is past one of the study's gates. `fields` go to the log beside the message."""

    def __init__(self, message: str, fields: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.fields = dict(fields or {})


def one_line(error: BaseException) -> str:
    """Return an error's message without the colours and line breaks that delta-rs puts in."""
    return re.sub(r"\x1b\[[\d;]*m|\s*\n\s*", " ", str(error)).strip()


def user_message(error: BaseException) -> str | None:
    """Return an error as one line without secrets, or None for a bug of gridlife's, which needs its traceback."""
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    # It is known by its name, since importing delta-rs only to ask would slow every command.
    is_deltas = any(kind.__name__ == "DeltaError" for kind in type(error).__mro__)
    if not is_deltas and not isinstance(error, InputError | EngineError | GateError | OSError):
        return None
    text = one_line(error)
    if is_deltas or type(error) is OSError:
        text = f"A file could not be read or written: {text[:600]}"
    return without_secrets(text)
