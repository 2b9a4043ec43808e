"""Python's garbage collector, in a process that is gridlife's own."""

import atexit
import gc


def collect_seldom() -> None:
    """Run the collector less often. By default it searches the libraries hundreds of times as they load."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or it would search them once more at exit


def dask_setup(worker: object) -> None:
    """Set up a local worker process. Dask calls this function by its name."""
    collect_seldom()
