"""Reads a table or a query of a SQL database, in a transaction that is never committed."""

import os
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy
from pyarrow import types
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, SQLAlchemyError

from gridlife.core.errors import InputError
from gridlife.readers.table import BATCH_ROWS
from gridlife_jobs.common.errors import EngineError, one_line
from gridlife_jobs.common.redaction import is_secret_name
from gridlife_jobs.sources.relations import Relation, parsed_url, public_url

_CONNECT_TIMEOUT_S = 15
_POSTGRESQL_EXTRA = "'gridlife[postgresql]'"
#: The drivers whose package is not named as their module is.
_PACKAGE_OF_MODULE = {
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
    "psycopg": _POSTGRESQL_EXTRA,
    "psycopg2": "psycopg2-binary",
}
_KEPT_TYPES = (types.is_integer, types.is_floating, types.is_decimal, types.is_timestamp, types.is_string)


def read_relation(relation: Relation) -> Iterator[pa.Table]:
    """Yield the rows of a table or a query in batches, so that memory does not grow with the table."""
    assert relation.url is not None
    url = parsed_url(relation.url)
    place = public_url(relation.url)
    engine = _engine(url, place)
    try:
        connection = engine.connect()
    except SQLAlchemyError as error:
        raise EngineError(f"{place}: cannot connect: {_cause(error, url)}") from None
    try:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        if engine.dialect.driver == "psycopg":
            _load_times_leniently(connection.connection.driver_connection)
        connection.execution_options(stream_results=True, no_parameters=True, postgresql_readonly=True)
        result = connection.exec_driver_sql(relation.query or _select_all(engine, relation.table or ""))
        names = list(result.keys())
        for rows in result.partitions(BATCH_ROWS):
            yield pa.table([_column(values) for values in zip(*rows, strict=True)], names=names)
    except SQLAlchemyError as error:
        message = f"{relation}: {_cause(error, url)}"
        if isinstance(error, DBAPIError) and error.connection_invalidated:
            raise EngineError(message) from None
        raise InputError(message) from None
    finally:
        connection.close()


def _engine(url: sqlalchemy.URL, place: str) -> sqlalchemy.Engine:
    """Create SQLAlchemy's engine, or say which driver to install. `place` is the URL without its secrets."""
    options: dict[str, Any] = {}
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
        raise InputError(f"{place}: no such file.")  # which SQLite would make
    if url.drivername == "postgresql" and find_spec("psycopg"):
        url = url.set(drivername="postgresql+psycopg")
        if "connect_timeout" not in url.query and "PGCONNECT_TIMEOUT" not in os.environ:
            options["connect_timeout"] = _CONNECT_TIMEOUT_S
    try:
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
    except NoSuchModuleError:
        raise InputError(f"{place}: SQLAlchemy knows no {url.drivername!r}. Install that database's dialect.") from None
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        package = _POSTGRESQL_EXTRA if url.drivername == "postgresql" else _PACKAGE_OF_MODULE.get(module, module)
        raise EngineError(f"{place}: the database's driver is missing. Install it: pip install {package}") from None
    except ImportError as error:  # such as a system library that the driver needs
        raise EngineError(f"{place}: the database's driver cannot be loaded: {one_line(error)}") from None


def _load_times_leniently(connection: Any) -> None:
    """Have psycopg give as text every interval, and any time that Python cannot hold.

    Otherwise it takes a month for 30 days, and refuses a whole table for one such time.
    """
    from psycopg import DataError
    from psycopg.adapt import Buffer
    from psycopg.types.datetime import DateLoader, TimeLoader, TimestampLoader, TimestamptzLoader
    from psycopg.types.string import TextLoader

    def lenient(loader: Any) -> Any:
        class LenientLoader(loader):  # type: ignore[misc]
            def load(self, data: Buffer) -> Any:
                try:
                    return super().load(data)
                except DataError:
                    text = bytes(data).decode()
                    return None if text == "infinity" else text

        return LenientLoader

    loaders = {"date": DateLoader, "time": TimeLoader, "timestamp": TimestampLoader, "timestamptz": TimestamptzLoader}
    for name, loader in loaders.items():
        connection.adapters.register_loader(name, lenient(loader))
    connection.adapters.register_loader("interval", TextLoader)


def _select_all(engine: sqlalchemy.Engine, table: str) -> str:
    """Return the SQL that reads a whole table. The name is quoted where needed, so it is never run as SQL."""
    quoted = ".".join(map(engine.dialect.identifier_preparer.quote, table.split(".")))
    # The quoting doubles a percent sign for drivers that take parameters, and this statement has none.
    if "%%" not in table:
        quoted = quoted.replace("%%", "%")
    return f"SELECT * FROM {quoted}"


def _column(values: Sequence[Any]) -> pa.Array:
    """Make a column of a database's values. Numbers and times keep their type, and all else becomes text."""
    try:
        column = pa.array(values)
        if any(is_kind(column.type) for is_kind in _KEPT_TYPES):
            return column
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _cause(error: SQLAlchemyError, url: sqlalchemy.URL) -> str:
    """Return the first line of the driver's message, without the URL's secrets."""
    drivers_error = getattr(error, "orig", None) or error
    text = str(drivers_error).strip().split("\n")[0]
    secret_options = [str(value) for name, value in url.query.items() if is_secret_name(name)]
    for secret in (url.password, *secret_options):
        if secret:
            text = text.replace(secret, "***")
    return f"{text[:400].rstrip('.')}."
