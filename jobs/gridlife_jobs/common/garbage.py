"""Python's garbage collector, in a process that is gridlife's own."""

import atexit
import gc


def collect_seldom() -> None:
    """At its default, it would search the libraries hundreds of times while they are imported."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # and again at the end, for nothing


def dask_setup(worker: object) -> None:
    """Dask calls this by its name, in each local worker process."""
    collect_seldom()
