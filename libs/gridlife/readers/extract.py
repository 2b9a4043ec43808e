"""An extract holds the rows of a table or a query as Parquet files, so that they are read as any file is."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

from gridlife.core.errors import NoRowsError


@dataclass(frozen=True)
class Extract:
    """An extract passes for a path, so that messages and records name the source and not the files."""

    #: Which source this is. It holds no secret.
    location: str
    name: str
    #: As the user would know this state of the source, such as "Delta version 7".
    state: str = ""
    sha256: str = ""
    parts: tuple[Path, ...] = ()

    def __str__(self) -> str:
        return self.location

    def resolve(self) -> "Extract":
        return self

    absolute = resolve

    def as_path(self) -> Path:
        return cast(Path, self)


def extract_of(path: object) -> Extract | None:
    return path if isinstance(path, Extract) else None


def check_has_rows(path: Path) -> None:
    extract = extract_of(path)
    if extract and not extract.parts:
        raise NoRowsError(f"{extract}: there are no rows.")


def size_bytes(path: Path) -> int:
    extract = extract_of(path)
    return sum(part.stat().st_size for part in (extract.parts if extract else [path]))
