"""MLflow: runs, registered models and their champions. It takes seconds to import, so only a `Tracker` does."""

import hashlib
import logging
import os
import re
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import gridlife
from gridlife.core.errors import InputError
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.redaction import without_secrets
from gridlife_jobs.common.shared_state import IMPORTING, LIBRARY_SETTINGS
from gridlife_jobs.common.version import code_version
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

CHAMPION = "champion"
#: Stored models name this module as their loader, so it can never move.
_LOADER = "gridlife_jobs.stored_model"
MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    # By default a server that is down is tried for four minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
}


class Store(NamedTuple):
    uri: str
    #: Where new experiments keep their files. A server has its own place.
    artifacts: Path | None

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://", "databricks"))

    @property
    def file(self) -> Path | None:
        return Path(self.uri.removeprefix("sqlite:///")).resolve() if self.uri.startswith("sqlite:///") else None


def store_of(study: Study) -> Store:
    """Two lakes in one folder get a store each."""
    lake = (opened := Lake(study.lake)).beside / opened.path.name
    prefix = "" if lake.name == "lake" else f"{lake.name}-"
    uri = study.mlflow.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri and "?" in str(lake):
        raise InputError(f"--lake {lake}: SQLite cannot be opened at a path with '?' in it. Set mlflow.tracking_uri.")
    store = Store(uri or f"sqlite:///{lake.parent / f'{prefix}mlflow.db'}", None)
    return store if store.is_server else store._replace(artifacts=(store.file or lake).parent / f"{prefix}mlartifacts")


def model_name(study: Study, *words: str) -> str:
    """The registry refuses some characters, and a URI would misread others. Under a catalog, a dot parts the name."""
    name, prefix = "-".join(("gridlife", *words)), study.mlflow.model_prefix
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)[:200]
    if "." in prefix:
        plain = plain.replace(".", "_").lower()  # Unity Catalog would take two cases for one name
    return prefix + (name if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}")


def registry_uri(study: Study, store: Store) -> str:
    """On Databricks, a name of three parts is one in Unity Catalog."""
    if chosen := study.mlflow.registry_uri or os.environ.get("MLFLOW_REGISTRY_URI"):
        return chosen
    if study.mlflow.model_prefix.count(".") == 2 and store.uri.partition(":")[0] == "databricks":
        return store.uri.replace("databricks", "databricks-uc", 1)
    return store.uri


@dataclass(frozen=True)
class Run:
    name: str
    parameters: Mapping[str, Any]
    #: A sequence is logged by step, from 1.
    metrics: Mapping[str, float | Sequence[float]]
    figures: Mapping[str, "Figure"]
    tables: Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True)
class Trial(Run):
    """A run with the model that it made."""

    registered_as: str
    #: Made by `stored_model.write_model`.
    model_file: Path
    example_input: "pd.DataFrame"
    example_output: "pd.DataFrame"
    #: What `predict` takes as `params`, with the defaults.
    example_parameters: Mapping[str, Any] = field(default_factory=dict)
    inputs_are_optional: bool = False


class Version(NamedTuple):
    name: str
    number: str
    run_id: str

    @property
    def uri(self) -> str:
        return f"models:/{self.name}/{self.number}"


def load_mlflow() -> Any:
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    with IMPORTING:
        import mlflow.pyfunc

    logging.getLogger("mlflow").setLevel(os.environ["MLFLOW_LOGGING_LEVEL"])
    logging.getLogger("alembic").setLevel(logging.ERROR)
    return mlflow


class Tracker:
    """One job's experiment."""

    def __init__(self, study: Study, lake: Lake, job: str, run_id: str) -> None:
        mlflow = load_mlflow()
        self.store, self._lake = store_of(study), lake
        self._registry_uri = registry_uri(study, self.store)
        self._tags = {"gridlife.run_id": run_id, "gridlife.study": study.name, "gridlife.code_version": code_version()}
        # Two jobs that make the same SQLite store at once would break it.
        with self._answering(), lake.writing("mlflow", wait_s=120):
            self._client = mlflow.MlflowClient(self.store.uri, self._registry_uri)
            known = self._client.get_experiment_by_name(name := f"{study.mlflow.experiment_prefix}gridlife-{job}")
            if known is not None and known.lifecycle_stage == "deleted":
                self._client.restore_experiment(known.experiment_id)
            files = self.store.artifacts and (self.store.artifacts / job).as_uri()
            self._experiment_id = known.experiment_id if known else self._client.create_experiment(name, files)

    @contextmanager
    def _answering(self) -> Iterator[None]:
        with LIBRARY_SETTINGS, self._addressed():
            yield

    @contextmanager
    def _addressed(self) -> Iterator[None]:
        import mlflow
        from sqlalchemy.exc import SQLAlchemyError

        # MLflow puts these in the environment too, where the next job of this process would take them as the user's.
        before = {name: os.environ.get(name) for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI")}
        mlflow.set_tracking_uri(self.store.uri)
        mlflow.set_registry_uri(self._registry_uri)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="mlflow|sqlalchemy")
                yield
        except (mlflow.MlflowException, SQLAlchemyError, ImportError) as error:
            cause = "no server answers" if "Max retries exceeded" in str(error) else str(error).strip().split("\n")[0]
            raise EngineError(without_secrets(f"MLflow at {self.store.uri}: {cause[:300].rstrip('.')}.")) from error
        finally:
            mlflow.set_tracking_uri(before["MLFLOW_TRACKING_URI"])
            mlflow.set_registry_uri(before["MLFLOW_REGISTRY_URI"])
            for name in (name for name, value in before.items() if value is None):
                os.environ.pop(name, None)

    def log_run(self, run: Run) -> None:
        with self._answering(), self._run(run.name) as run_id:
            self._log_results(run_id, run)

    def _log_results(self, run_id: str, run: Run) -> dict[str, Any]:
        """Returns the parameters. Each table that the job has read is one of them, with its Delta version.

        All goes through the client, since MLflow's plainer functions would log into a run that the caller has open.
        """
        from mlflow.entities import Metric, Param

        versions = {f"{table}_delta_version": version for table, version in self._lake.versions_read.items()}
        parameters, now_ms = {**run.parameters, "lake": self._lake.path, **versions}, int(time.time() * 1000)
        metrics = [
            Metric(name, float(value), now_ms, step)
            for name, values in run.metrics.items()
            for step, value in enumerate(values if isinstance(values, Sequence) else [values], 1)
        ]
        self._client.log_batch(run_id, metrics, [Param(name, str(value)) for name, value in parameters.items()])
        for name, figure in run.figures.items():
            self._client.log_figure(run_id, figure, f"{name}.png", save_kwargs={"dpi": 130})
        for name, table in run.tables.items():
            self._client.log_text(run_id, table.to_csv(index=False), f"{name}.csv")
        return parameters

    def log(self, trial: Trial) -> Version:
        with self._answering(), self._run(trial.name) as run_id:
            parameters = self._log_results(run_id, trial)
            model = self._log_model(run_id, trial, parameters)
            if self._registered(trial.registered_as) is None:
                self._client.create_registered_model(trial.registered_as)
            tags = {"method": trial.name, **self._tags}
            if self._registry_uri.startswith(("databricks-uc", "uc:")):  # which refuses a dot in a tag's name
                tags = {name.replace(".", "_"): value for name, value in tags.items()}
            version = self._client.create_model_version(
                trial.registered_as, model.model_uri, run_id, tags, model_id=model.model_id
            )
        return Version(trial.registered_as, str(version.version), run_id)

    @contextmanager
    def _run(self, name: str) -> Iterator[str]:
        run_id = self._client.create_run(self._experiment_id, tags=self._tags, run_name=name).info.run_id
        try:
            yield run_id
        except BaseException:
            with suppress(Exception):  # the first fault is the one to show
                self._client.set_terminated(run_id, "FAILED")
            raise
        self._client.set_terminated(run_id)

    def _log_model(self, run_id: str, trial: Trial, parameters: Mapping[str, Any]) -> Any:
        import mlflow
        from mlflow.entities import LoggedModelOutput
        from mlflow.models import Model, infer_signature
        from mlflow.types import ColSpec, Schema

        signature = infer_signature(trial.example_input, trial.example_output, dict(trial.example_parameters) or None)
        if trial.inputs_are_optional:
            signature.inputs = Schema(
                [ColSpec(column.type, column.name, required=False) for column in signature.inputs]
            )
        as_text = {name: str(value) for name, value in parameters.items()}
        model = self._client.create_logged_model(self._experiment_id, "model", run_id, params=as_text)
        with tempfile.TemporaryDirectory(prefix="gridlife-model-") as folder:
            mlflow.pyfunc.save_model(
                folder,
                loader_module=_LOADER,
                data_path=str(trial.model_file),
                mlflow_model=Model(model.artifact_location, run_id, model_uuid=model.model_id, model_id=model.model_id),
                signature=signature,
                pip_requirements=[f"gridlife>={gridlife.__version__}"],
            )
            self._client.log_model_artifacts(model.model_id, folder)
        self._client.log_outputs(run_id, [LoggedModelOutput(model.model_id, 0)])
        return self._client.finalize_logged_model(model.model_id, "READY")

    def _registered(self, name: str) -> Any:
        """None if there is no such model. It is asked for by name, since Unity Catalog refuses to search by one."""
        import mlflow

        try:
            return self._client.get_registered_model(name)
        except mlflow.MlflowException as error:
            if error.error_code in ("RESOURCE_DOES_NOT_EXIST", "NOT_FOUND") or "DOES_NOT_EXIST" in str(error):
                return None
            raise

    def champion(self, name: str) -> Version | None:
        with self._answering():
            if (model := self._registered(name)) is None or CHAMPION not in model.aliases:
                return None
            version = self._client.get_model_version_by_alias(name, CHAMPION)
        return Version(name, str(version.version), version.run_id or "")

    def versions_of(self, name: str, run_id: str) -> dict[str, Version]:
        """Those that one of gridlife's runs registered, by method. Unity Catalog cannot search versions by tag."""
        with self._answering():
            if self._registered(name) is None:
                return {}
            runs = self._client.search_runs([self._experiment_id], f"tags.`gridlife.run_id` = '{run_id}'")
            methods = {run.info.run_id: run.info.run_name for run in runs}
            page = self._client.search_model_versions(f"name = '{name}'")
            versions = list(page)
            while page.token:
                page = self._client.search_model_versions(f"name = '{name}'", page_token=page.token)
                versions += page
        return {
            methods[version.run_id]: Version(name, str(version.version), version.run_id)
            for version in versions
            if version.run_id in methods
        }

    def record_of(self, version: Version) -> tuple[dict[str, str], dict[str, float]]:
        """The parameters and the metrics of the run that made it."""
        with self._answering():
            record = self._client.get_run(version.run_id).data
        return record.params, record.metrics

    def crown(self, version: Version) -> None:
        """Call it once the run counts, so that the alias never names a model of a run that was undone."""
        with self._answering():
            self._client.set_registered_model_alias(version.name, CHAMPION, version.number)

    def table_file(self, version: Version, name: str) -> str:
        """The CSV text of a table that the version's run logged."""
        with self._answering(), tempfile.TemporaryDirectory() as folder:
            return Path(self._client.download_artifacts(version.run_id, f"{name}.csv", folder)).read_text("utf-8")

    @contextmanager
    def model_file(self, version: Version) -> Iterator[Path]:
        import mlflow

        with tempfile.TemporaryDirectory(prefix="gridlife-model-") as folder:
            with self._answering():
                mlflow.artifacts.download_artifacts(version.uri, dst_path=folder)
            yield next(Path(folder).rglob("data/*"))


def store_name(study: Study) -> str:
    names = study.mlflow.model_dump(exclude={"tracking_uri"}, exclude_defaults=True)
    return without_secrets(" ".join([store_of(study).uri, *names.values()]))
