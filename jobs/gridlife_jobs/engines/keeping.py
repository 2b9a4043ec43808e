"""Engines that outlast one job, so that a whole `run` starts each of them once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

T = TypeVar("T")

_KEPT: ContextVar[tuple[ExitStack, dict[Hashable, Any]] | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_engines() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_KEPT.reset, _KEPT.set((stack, {})))
        yield


def are_kept() -> bool:
    return _KEPT.get() is not None


def is_open(key: Hashable) -> bool:
    _, engines = _KEPT.get() or (None, {})
    return key in engines


def opened(key: Hashable, opener: Callable[[], AbstractContextManager[T]], own_stack: ExitStack) -> T:
    """Return the engine that is kept under this key, or a new one. If none are kept, it closes with `own_stack`."""
    stack, engines = _KEPT.get() or (own_stack, {})
    if key not in engines:
        engines[key] = stack.enter_context(opener())
    return cast(T, engines[key])
