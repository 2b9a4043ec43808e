"""A word to the user before workers compile the models."""

from gridlife.core.compiled import is_cache_cold
from gridlife_jobs.common.console import say


def say_if_compiling(module: str) -> None:
    if is_cache_cold(module):
        say("The first run compiles the models, which takes about half a minute.")
