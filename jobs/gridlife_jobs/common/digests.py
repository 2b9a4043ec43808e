"""Short names for contents, by which a change is noticed."""

import hashlib
import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel

from gridlife.core.errors import InputError
from gridlife.core.paths import file_state

_BLOCK_BYTES = 8 << 20


def digest_of(content: object) -> str:
    """Return a short digest of any value. Models count by their fields, and other objects by their text."""

    def plain(value: object) -> object:
        return value.model_dump(mode="json") if isinstance(value, BaseModel) else str(value)

    return hashlib.sha256(json.dumps(content, sort_keys=True, default=plain).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """Return a file's SHA-256. A process reads an unchanged file only once."""
    return _file_digest(path.resolve(), file_state(path))


@lru_cache(1 << 17)
def _file_digest(path: Path, state: str) -> str:
    """Hash a file. `state` only keys the cache, so that a changed file is read again."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in iter(lambda: file.read(_BLOCK_BYTES), b""):
            digest.update(block)
    return digest.hexdigest()


def files_digest(paths: Iterable[Path]) -> str:
    """Return one digest of these files' names and contents."""
    try:
        return digest_of([(path.name, file_digest(path)) for path in paths])
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None
