"""Identifies the code that is running."""

import hashlib
from functools import cache
from pathlib import Path

import gridlife
from gridlife_jobs.common.errors import EngineError

_SOURCE = (".py", ".yaml", ".json", ".html", ".css", ".js")


@cache
def code_version() -> str:
    """Return the release with a digest of the source, since a checkout changes between releases."""
    digest = hashlib.sha256()
    for package in (Path(gridlife.__file__).parent, Path(__file__).parents[1]):
        for path in sorted(path for path in package.rglob("*") if path.suffix in _SOURCE):
            digest.update(path.read_bytes())
    return f"{gridlife.__version__}+{digest.hexdigest()[:12]}"


def different_code(who: str, workers_version: str, drivers_version: str) -> EngineError:
    """Return the error for workers that run other code, whose results would be recorded under this code."""
    return EngineError(
        f"{who} run gridlife {workers_version}, but this process runs {drivers_version}. "
        "Install the same version on both."
    )
