"""What MLflow's client cannot do to a SQLite store: follow its folder when that moves, and free its rows."""

import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.jobs import jobs
from gridlife_jobs.engines.mlflow_store import Store, possible_store, registry_uri, sqlite_file
from gridlife_jobs.study import Study

_WAIT_S = 120
#: By table, the column in which MLflow keeps the full path of a row's files.
_LOCATIONS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}
_JOB_LOCATION = re.compile(r"(?P<root>file://.*/[^/]*mlartifacts)/(?P<job>[^/]+)(/.*)?")


@contextmanager
def _opened(file: Path) -> Iterator[sqlite3.Connection]:
    """Open a store that exists. The block's changes are one transaction."""
    try:
        with closing(sqlite3.connect(f"{file.as_uri()}?mode=rw", _WAIT_S, uri=True)) as database, database:
            yield database
    except sqlite3.Error as error:
        raise EngineError(f"MLflow at {file}: {error}.") from error


def _has_column(database: sqlite3.Connection, table: str, column: str) -> bool:
    """Return whether a column exists yet. Another job may be making the store, one change at a time."""
    found = database.execute("SELECT 1 FROM pragma_table_info(?) WHERE name = ?", (table, column))
    return bool(found.fetchall())


def _path_of(location: str) -> Path:
    return Path(url2pathname(urlsplit(location).path))


def _job_root(location: str) -> str | None:
    """Return the URI of the folder `mlartifacts` above a job's files, or None for any other location."""
    found = _JOB_LOCATION.fullmatch(location)
    return found["root"] if found and found["job"] in jobs() else None


def _present_root(store: Store, root: str) -> Path:
    """Return where a recorded folder is now. Lakes that share a store each have one, which keeps its name."""
    assert store.artifacts is not None
    return store.artifacts if store.is_default else store.artifacts.with_name(_path_of(root).name)


def folder_beside(store: Store, location: str) -> Path | None:
    """Return the folder beside the store's file that stands for a job's location, wherever that was recorded."""
    root = _job_root(location)
    if root is None:
        return None
    return _present_root(store, root) / _path_of(location).relative_to(_path_of(root))


def follow_move(study: Study) -> None:
    """Point a store that was moved or copied at the files that came with it. Any other store is left unchanged."""
    store = possible_store(study)
    if store is None or store.file is None:
        return
    for file in {store.file, sqlite_file(registry_uri(study, store))}:
        if file and file.is_file():
            with _opened(file) as database:
                _repoint(database, store)


def _repoint(database: sqlite3.Connection, store: Store) -> None:
    """Rewrite the recorded locations that lie under a folder which has moved."""
    database.execute("BEGIN")
    recorded = [
        (table, row, location)
        for table, column in _LOCATIONS.items()
        if _has_column(database, table, column)
        for row, location in database.execute(f"SELECT rowid, {column} FROM {table} WHERE {column} IS NOT NULL")
    ]
    database.commit()  # a transaction that has read cannot wait for its turn to write
    for old_root in {_job_root(location) for *_, location in recorded}:
        if old_root is None:
            continue
        new_root = _present_root(store, old_root).as_uri()
        if new_root == old_root:
            continue
        for table, row, old in recorded:
            if not old.startswith(f"{old_root}/"):
                continue
            new = new_root + old.removeprefix(old_root)
            # Files that were left behind can still be read there. An experiment's location is only for new files.
            if table != "experiments" and _path_of(old).exists() and not _path_of(new).exists():
                continue
            column = _LOCATIONS[table]
            database.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ? AND {column} = ?", (new, row, old))


def registered_uris(file: Path) -> set[str]:
    """Return the URI of each model version in a registry. A registry that does not exist has none."""
    if not file.is_file():
        return set()
    with _opened(file) as database:
        database.execute("BEGIN")
        if not _has_column(database, "model_versions", "current_stage"):
            return set()
        rows = database.execute("SELECT name, version FROM model_versions WHERE current_stage != 'Deleted_Internal'")
        return {f"models:/{name}/{number}" for name, number in rows}


def purge(file: Path, run_ids: Collection[str], model_ids: Collection[str]) -> None:
    """Remove the rows of these runs and logged models, which MLflow only marks as deleted, and shrink the file.

    `mlflow gc` would also remove every experiment that a user has deleted and may still want to restore.
    """
    with _opened(file) as database:
        database.execute("CREATE TEMP TABLE going (id TEXT PRIMARY KEY)")
        database.executemany("INSERT INTO going VALUES (?)", [(name,) for name in {*run_ids, *model_ids}])
        # A deleted version forgets its run, so it is known by the model's id in its location.
        versions = database.execute(
            "SELECT rowid, storage_location FROM model_versions WHERE current_stage = 'Deleted_Internal'"
        ).fetchall()
        for row, location in versions:
            if any(part in model_ids for part in (location or "").split("/")):
                _delete(database, "model_versions", f"rowid = {row}")
        _delete(database, "inputs", "source_id IN going")
        _delete(database, "logged_models", "model_id IN going")
        _delete(database, "runs", "run_uuid IN going")
        database.commit()
        database.execute("VACUUM")


def _delete(database: sqlite3.Connection, table: str, condition: str) -> None:
    """Delete rows with those that belong to them. The schema says which those are, as it varies with MLflow."""
    references = database.execute(
        """SELECT child.name, group_concat(key."from"), group_concat(key."to"), key.on_delete
        FROM sqlite_master AS child, pragma_foreign_key_list(child.name) AS key
        WHERE child.type = 'table' AND key."table" = ? GROUP BY child.name, key.id""",
        (table,),
    ).fetchall()
    for child, child_columns, columns, on_delete in references:
        referring = f"({child_columns}) IN (SELECT {columns} FROM {table} WHERE {condition})"
        if on_delete == "SET NULL":
            database.execute(f"UPDATE {child} SET {child_columns} = NULL WHERE {referring}")
        else:
            database.execute(f"DELETE FROM {child} WHERE {referring}")
    database.execute(f"DELETE FROM {table} WHERE {condition}")
