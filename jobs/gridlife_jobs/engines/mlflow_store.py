"""Where a study's MLflow store is, and what its models are called. Nothing here imports MLflow."""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from gridlife.core.errors import InputError
from gridlife_jobs.common.redaction import without_secrets
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study

#: MLflow opens these itself, with no server to keep the files. Any other scheme is a server's or a plugin's.
_DIRECT_SCHEMES = ("", "file", "sqlite", "postgresql", "mysql", "mssql")


class Store(NamedTuple):
    """Where MLflow keeps a study's runs and their files."""

    uri: str
    #: Where new experiments keep their files. A server has its own place.
    artifacts: Path | None
    #: Whether it is the lake's own SQLite file, which goes wherever the lake goes.
    is_default: bool = False

    @property
    def file(self) -> Path | None:
        """Return the store's file, if it is a SQLite store."""
        return sqlite_file(self.uri)


def sqlite_file(uri: str) -> Path | None:
    """Return the file that a SQLite URI names, or None for any other URI."""
    found = re.match(r"sqlite(\+\w+)?:///(?P<path>[^?]+)", uri)
    return Path(found["path"]).resolve() if found else None


def scheme_of(uri: str) -> str:
    """Return the kind of store, without a database's driver. It is empty for a plain path."""
    if uri in ("databricks", "databricks-uc"):
        return uri
    return urlsplit(uri.partition("//")[0]).scheme.partition("+")[0]


def store_of(study: Study) -> Store:
    """Return the study's store, or raise if it can have none."""
    store = possible_store(study)
    if store is None:
        raise InputError(
            f"--lake {Lake(study.lake).path}: SQLite cannot be opened at a path with '?' in it. "
            "Set mlflow.tracking_uri."
        )
    return store


def possible_store(study: Study) -> Store | None:
    """Return the study's store, or None if it can have none. Two lakes in one folder get a store each."""
    lake = Lake(study.lake)
    prefix = "" if lake.path.name == "lake" else f"{lake.path.name}-"
    default_file = lake.local_folder / f"{prefix}mlflow.db"
    uri = study.mlflow.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri and "?" in str(default_file):
        return None
    uri = uri or f"sqlite:///{default_file}"
    if scheme_of(uri) not in _DIRECT_SCHEMES:
        return Store(uri, None)
    file = sqlite_file(uri)
    folder = file.parent if file else lake.local_folder
    return Store(uri, folder / f"{prefix}mlartifacts", file == default_file.resolve())


def registry_uri(study: Study, store: Store) -> str:
    """Return the URI of the model registry. On Databricks, a name of three parts is one in Unity Catalog."""
    chosen = study.mlflow.registry_uri or os.environ.get("MLFLOW_REGISTRY_URI")
    if chosen:
        return chosen
    if study.mlflow.model_prefix.count(".") == 2 and scheme_of(store.uri) == "databricks":
        return store.uri.replace("databricks", "databricks-uc", 1)
    return store.uri


def is_unity_catalog(uri: str) -> bool:
    """Return whether a registry's URI is that of Unity Catalog."""
    return scheme_of(uri) in ("databricks-uc", "uc")


def model_name(study: Study, *words: str) -> str:
    """Return the registered name of a model.

    The registry refuses some characters, and a URI would misread others. Those are replaced, and a digest then keeps
    the name unique.
    """
    name = "-".join(("gridlife", *words))
    prefix = study.mlflow.model_prefix
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)[:200]
    if "." in prefix:
        # In Unity Catalog a dot parts the name, and two cases are one name.
        plain = plain.replace(".", "_").lower()
    if plain == name:
        return prefix + name
    digest = hashlib.sha256(name.encode()).hexdigest()[:6]
    return f"{prefix}{plain}-{digest}"


def experiment_name(prefix: str, job: str) -> str:
    """Return the name of a job's experiment."""
    return f"{prefix}gridlife-{job}"


def store_name(study: Study) -> str:
    """Name the place where a job's runs go, in words that stay the same when the study's folder moves."""
    store = store_of(study)
    place = "beside the lake" if store.is_default else _portable(store.uri, study)
    return f"{place} {study.mlflow.experiment_prefix}".strip()


def registry_name(study: Study) -> str:
    """Name the place where a job's runs and models go. A registry that would refuse the models is an error."""
    store = store_of(study)
    registry = registry_uri(study, store)
    if is_unity_catalog(registry) and "." not in study.mlflow.model_prefix:
        raise InputError("mlflow.model_prefix: a model in Unity Catalog needs a schema. Give CATALOG.SCHEMA.")
    own_place = "" if registry == store.uri else _portable(registry, study)
    return " ".join(filter(None, [store_name(study), own_place, study.mlflow.model_prefix]))


def _portable(uri: str, study: Study) -> str:
    """Return a URI without its secrets, or a SQLite file near the lake as a relative path."""
    file = sqlite_file(uri)
    folder = Lake(study.lake).local_folder
    if file and file.is_relative_to(folder):
        return file.relative_to(folder).as_posix()
    return without_secrets(uri)
