"""From what a user typed to a list of files."""

import glob
import os
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from gridlife.errors import InputError
from gridlife.paths import files_under, in_store, located

DATA_SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".epw",
    ".srw",
    ".tm2",
    ".json",
    ".parquet",
    ".pq",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
}


class Found(NamedTuple):
    """`in_folder` says that the user named a folder, and not this file."""

    path: Path
    in_folder: bool


def find_files(arguments: Iterable[str | Path]) -> tuple[list[Found], list[Path]]:
    """Each file that these files, folders and globs name; and the files in folders that are not data."""
    found: dict[Path, Found] = {}
    passed_over = []
    for argument in map(str, arguments):
        if not (matches := _matches(argument)):
            raise InputError(f"{argument}: no such file or folder.")
        for match in matches:
            if not match.is_dir():
                found.setdefault(match.resolve(), Found(match, False))
                continue
            files = [path for path in files_under(match) if not _is_hidden(path.relative_to(match))]
            if not any(map(_is_data, files)):
                raise InputError(
                    f"{match}: the folder holds no data file ({', '.join(sorted(DATA_SUFFIXES))}, or .gz of one)."
                )
            for path in files:
                if _is_data(path):
                    found.setdefault(path.resolve(), Found(path, True))
                else:
                    passed_over.append(path)
    return list(found.values()), passed_over


def _matches(argument: str) -> list[Path]:
    if not in_store(path := located(argument)):
        return [path] if os.path.lexists(path) else list(map(Path, sorted(glob.glob(str(path), recursive=True))))  # noqa: PTH207
    try:
        if path.exists():
            return [path]
    except FileNotFoundError as error:
        raise InputError(f"{argument}: {error.strerror}.") from None
    plain = re.split(r"/[^/]*[*?[]", str(path), maxsplit=1)[0]
    if plain == str(path) or plain.count("/") < 2:
        return []
    # A store lists by prefix alone, so globs are matched here. `**` may stand for no folder at all.
    patterns, any_depth = {str(path), str(path).replace("**/", "")}, "**" in argument
    return [
        file
        for file in files_under(located(plain))
        if any(fnmatchcase(str(file), p) and (any_depth or str(file).count("/") == p.count("/")) for p in patterns)
    ]


def bare_name(path: Path) -> str:
    """The file's name without its format's ending or .gz."""
    unpacked = _unpacked(path)
    return unpacked.stem if unpacked.suffix.lower() in DATA_SUFFIXES else unpacked.name


def _unpacked(path: Path) -> Path:
    name = Path(path.name)
    return name.with_suffix("") if name.suffix.lower() == ".gz" else name


def _is_data(path: Path) -> bool:
    is_prose = path.name.upper().startswith(("README", "LICENSE", "NOTICE"))
    return _unpacked(path).suffix.lower() in DATA_SUFFIXES and not is_prose


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX", "_delta_log")) for part in path.parts)
