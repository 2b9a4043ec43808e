"""Files that must never be seen half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from gridlife.core.errors import InputError
from gridlife.core.paths import in_store


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a file to write, which replaces `path` only once it is complete."""
    remote = in_store(path)
    if remote:
        with remote.uploading() as upload:
            yield cast(BinaryIO, upload)
        return
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file. Name a file to write.")
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
