"""A table or a query as a source: of a SQL database named by its URL, or else of the Spark session."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from gridlife.core.errors import InputError
from gridlife_jobs.common.redaction import is_secret_name

if TYPE_CHECKING:
    from sqlalchemy import URL

_SELECTS = re.compile(r"(\s|\(|--[^\n]*\n|/\*.*?\*/)*(select|with|values|table|from)\b", re.IGNORECASE | re.DOTALL)
_SQLITE = "sqlite:///"


@dataclass(frozen=True)
class Relation:
    """A table or a query. With no URL, it is the Spark session's."""

    url: str | None = field(repr=False)
    table: str | None
    query: str | None

    def __str__(self) -> str:
        """Name it with no user and no secret, so that it stays the same source when a password changes."""
        return relation_name(self.url and public_url(self.url), self.table, self.query)

    def as_source(self) -> dict[str, str]:
        """Return the keys by which a study would name it, with no secret."""
        keys = {"path": self.url and public_url(self.url), "table": self.table, "query": self.query}
        return {key: value for key, value in keys.items() if value}


def relation_name(url: str | None, table: str | None, query: str | None) -> str:
    """Return the name under which the lake records a table or a query."""
    query_on_one_line = " ".join((query or "").split()).rstrip("; ")
    return f"{url or 'spark'} ({table or query_on_one_line})"


def relation_of(paths: Sequence[str], table: str | None, query: str | None) -> Relation | None:
    """Check and return the relation that these values name. None means that the paths are those of files."""
    if table is None and query is None:
        if not paths:
            raise InputError("Give the files to read, or a table or a query.")
        return None
    if table is not None and query is not None:
        raise InputError("Give a table or a query, not both.")
    if len(paths) > 1 or (paths and "://" not in paths[0]):
        raise InputError(
            "With a table or a query, give one database's URL, or give no path to read from the Spark session."
        )
    if query is not None and not _SELECTS.match(query):
        raise InputError("The query must be a SELECT, since gridlife only reads a source.")
    if table is not None and not table.strip():
        raise InputError("The table's name is empty.")
    url = with_full_path(paths[0], Path.cwd()) if paths else None
    if url:
        parsed_url(url)  # this raises if the URL cannot be read
    if query:
        query = query.strip().rstrip(";")
    return Relation(url, table, query)


def with_full_path(url: str, folder: Path) -> str:
    """Make the path of a SQLite URL absolute, counting from `folder`. Any other URL is unchanged."""
    if not url.startswith(_SQLITE):
        return url
    file = folder / url.removeprefix(_SQLITE)
    return f"{_SQLITE}{file.resolve()}"


def parsed_url(url: str) -> "URL":
    """Parse a database's URL, or raise an error that does not show it."""
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        parsed = make_url(re.sub(r"^postgres://", "postgresql://", url))
    except (ArgumentError, ValueError):
        parsed = None
    # The URL is not shown, since its password could not be found in it.
    if parsed is None or (parsed.host and "@" in f"{parsed.host}{parsed.database}"):
        raise InputError(
            "The database's URL cannot be read. "
            "Write it as postgresql://USER@HOST:5432/DATABASE, with %40 for any @ in the password."
        )
    return parsed


def public_url(url: str) -> str:
    """Return a database's URL without its user and its secrets."""
    from sqlalchemy import URL

    parsed = parsed_url(url)
    if parsed.get_backend_name() == "sqlite":
        return f"{_SQLITE}{parsed.database}"
    options = {
        # An ODBC string holds the server's name as well as the password.
        name: re.sub(r"(?i)\b(pwd|password|uid)=(\{.*?\}(?!\})|[^;]*);?", "", str(value))
        for name, value in parsed.query.items()
        if not is_secret_name(name) and name != "user"
    }
    return str(URL.create(parsed.drivername, None, None, parsed.host, parsed.port, parsed.database, options))
