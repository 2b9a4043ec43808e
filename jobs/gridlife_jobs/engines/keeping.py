"""Engines that outlast one job, so that a whole `run` starts each of them once."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

T = TypeVar("T")

_KEPT: ContextVar[tuple[ExitStack, dict[Hashable, Any]] | None] = ContextVar("kept", default=None)
#: Jobs that run side by side may ask for the same engine at once.
_OPENING = threading.Lock()


@contextmanager
def keeping_engines() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_KEPT.reset, _KEPT.set((stack, {})))
        yield


def are_kept() -> bool:
    return _KEPT.get() is not None


def is_open(key: Hashable) -> bool:
    return key in kept[1] if (kept := _KEPT.get()) else False


def opened(key: Hashable, opener: Callable[[], AbstractContextManager[T]], own_stack: ExitStack) -> T:
    """The engine that is kept under this key, or a new one. If none are being kept, it closes with `own_stack`."""
    stack, engines = _KEPT.get() or (own_stack, {})
    with _OPENING:
        if key not in engines:
            engines[key] = stack.enter_context(opener())
    return cast(T, engines[key])
