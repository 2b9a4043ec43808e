"""Calls to MLflow: importing it, pointing it at a store for a while, and its faults as one line."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.redaction import without_secrets

MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    # By default a server that is down is tried for four minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
}


def load_mlflow() -> Any:
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow.pyfunc

    logging.getLogger("mlflow").setLevel(os.environ["MLFLOW_LOGGING_LEVEL"])
    logging.getLogger("alembic").setLevel(logging.ERROR)
    return mlflow


@contextmanager
def using_store(tracking_uri: str, registry_uri: str) -> Iterator[None]:
    """Point the whole process at a store, since some of a client's calls go by MLflow's global addresses."""
    import mlflow
    from sqlalchemy.exc import SQLAlchemyError

    # MLflow puts these in the environment too, where the next job of this process would take them as the user's.
    before = {name: os.environ.get(name) for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI")}
    mlflow.set_tracking_uri(tracking_uri)
    mlflow.set_registry_uri(registry_uri)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="mlflow|sqlalchemy")
            yield
    except (mlflow.MlflowException, SQLAlchemyError, ImportError) as error:
        raise EngineError(without_secrets(f"MLflow at {tracking_uri}: {_cause(error)}.")) from error
    finally:
        mlflow.set_tracking_uri(before["MLFLOW_TRACKING_URI"])
        mlflow.set_registry_uri(before["MLFLOW_REGISTRY_URI"])
        for name in (name for name, value in before.items() if value is None):
            os.environ.pop(name, None)


def _cause(error: Exception) -> str:
    if "Max retries exceeded" in str(error):
        return "no server answers"
    if "got unsupported URI" in str(error):
        return "this kind of URI needs a plugin. Install its package, such as sagemaker-mlflow"
    return str(error).strip().split("\n")[0][:300].rstrip(".")


def all_pages(search: Callable[..., Any], *arguments: Any, **options: Any) -> list[Any]:
    """Return every result of one of the client's searches."""
    page = search(*arguments, **options)
    found = list(page)
    while page.token:
        page = search(*arguments, **options, page_token=page.token)
        found += page
    return found


def or_none(get: Callable[..., Any], *arguments: str) -> Any:
    """Return what one of the client's getters finds, or None if the store has no such thing."""
    import mlflow

    try:
        return get(*arguments)
    except mlflow.MlflowException as error:
        if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "NOT_FOUND") or "DOES_NOT_EXIST" in str(error):
            return None
        raise
