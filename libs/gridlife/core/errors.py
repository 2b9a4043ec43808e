"""`InputError` is the one error that users are meant to see."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class InputError(ValueError):
    """The input or a setting is bad. The message names the place, the cause and the mend."""


class NoRowsError(InputError):
    """A source holds no rows, as the export of a quiet day does."""


class NoRowsKeptError(NoRowsError):
    """`--where` keeps none of a source's rows. The day was quiet, or the value is mistyped."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them."""
    names = sorted(known)
    nearest = get_close_matches(name, names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    if not names:
        return "There are none."
    return f"Known: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def or_error(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | InputError:
    """Return the function's result or its complaint, for work in which one bad item must not stop the rest."""
    try:
        return function(*args, **kwargs)
    except InputError as error:
        return error
