"""MLflow: runs, registered models and their champions. It takes seconds to import, so only a `Tracker` does."""

import tempfile
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import gridlife
from gridlife_jobs.common.console import say
from gridlife_jobs.common.csv_text import frame_as_csv
from gridlife_jobs.common.version import code_version
from gridlife_jobs.engines.mlflow_client import all_pages, load_mlflow, or_none, using_store
from gridlife_jobs.engines.mlflow_sqlite import follow_move
from gridlife_jobs.engines.mlflow_store import experiment_name, is_unity_catalog, registry_uri, store_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

CHAMPION = "champion"
#: Where a registry has no aliases, the experiment's tag of this and a model's name holds the champion's URI.
CHAMPION_TAG = "gridlife.champion."
RUN_ID_TAG = "gridlife.run_id"
_LONGEST_TAG = 250
#: Stored models name this module as their loader, so it can never move.
_LOADER = "gridlife_jobs.stored_model"


@dataclass(frozen=True)
class Run:
    """What a job logs of one run."""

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
    #: What the model predicts and from what, as the registry shows it.
    description: str
    #: What `predict` takes as `params`, with the defaults.
    example_parameters: Mapping[str, Any] = field(default_factory=dict)
    inputs_are_optional: bool = False
    #: The inputs that hold times. MLflow's own type for them refuses a time zone, so they may be of any type.
    time_columns: Collection[str] = ()


class Version(NamedTuple):
    """One version of a registered model, with the id of MLflow's run that made it."""

    name: str
    number: str
    run_id: str

    @property
    def uri(self) -> str:
        return f"models:/{self.name}/{self.number}"


class Tracker:
    """Logs one job's runs and models to its experiment."""

    def __init__(self, study: Study, lake: Lake, job: str, run_id: str) -> None:
        mlflow = load_mlflow()
        self.store = store_of(study)
        self._lake = lake
        self._registry_uri = registry_uri(study, self.store)
        self._tags = {RUN_ID_TAG: run_id, "gridlife.study": study.name, "gridlife.code_version": code_version()}
        follow_move(study)
        # Two jobs that make the same SQLite store at once would break it.
        with self._using_store(), lake.writing("mlflow", wait_s=120):
            self._client = mlflow.MlflowClient(self.store.uri, self._registry_uri)
            name = experiment_name(study.mlflow.experiment_prefix, job)
            known = self._client.get_experiment_by_name(name)
            if known is not None and known.lifecycle_stage == "deleted":
                self._client.restore_experiment(known.experiment_id)
            files = (self.store.artifacts / job).as_uri() if self.store.artifacts else None
            self._experiment_id = known.experiment_id if known else self._client.create_experiment(name, files)

    def _using_store(self) -> AbstractContextManager[None]:
        return using_store(self.store.uri, self._registry_uri)

    def log_run(self, run: Run) -> None:
        """Log a run that made no model."""
        with self._using_store(), self._run(run.name) as run_id:
            self._log_results(run_id, run)

    def _log_results(self, run_id: str, run: Run) -> dict[str, Any]:
        """Log a run's metrics, figures and tables, and return its parameters.

        Each table that the job has read is a parameter, with its Delta version. All goes through the client, since
        MLflow's plainer functions would log into a run that the caller has open.
        """
        from mlflow.entities import Metric, Param

        versions = {f"{table}_delta_version": version for table, version in self._lake.versions_read.items()}
        parameters = {**run.parameters, "lake": self._lake.path, **versions}
        now_ms = int(time.time() * 1000)
        metrics = []
        for name, values in run.metrics.items():
            by_step = values if isinstance(values, Sequence) else [values]
            metrics += [Metric(name, float(value), now_ms, step) for step, value in enumerate(by_step, 1)]
        self._client.log_batch(run_id, metrics, [Param(name, str(value)) for name, value in parameters.items()])
        for name, figure in run.figures.items():
            self._client.log_figure(run_id, figure, f"{name}.png", save_kwargs={"dpi": 130})
        for name, table in run.tables.items():
            self._client.log_text(run_id, frame_as_csv(table), f"{name}.csv")
        return parameters

    def log(self, trial: Trial) -> Version:
        """Log a run with its model, and register that as a new version."""
        with self._using_store(), self._run(trial.name) as run_id:
            parameters = self._log_results(run_id, trial)
            model = self._log_model(run_id, trial, parameters)
            registered = self._registered(trial.registered_as)
            if registered is None:
                self._client.create_registered_model(trial.registered_as, description=trial.description)
            elif not registered.description:
                self._client.update_registered_model(trial.registered_as, trial.description)
            tags = {"method": trial.name, **self._tags}
            if is_unity_catalog(self._registry_uri):  # which refuses a dot in a tag's name
                tags = {name.replace(".", "_"): value for name, value in tags.items()}
            version = self._client.create_model_version(
                trial.registered_as,
                model.model_uri,
                run_id,
                tags,
                description=f"{trial.description} The method is {trial.name}.",
                model_id=model.model_id,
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
        from mlflow.models import Model

        as_text = {name: str(value) for name, value in parameters.items()}
        tags = {"mlflow.note.content": trial.description}
        model = self._client.create_logged_model(self._experiment_id, "model", run_id, tags, as_text)
        example = trial.example_input
        with tempfile.TemporaryDirectory(prefix="gridlife-model-") as folder:
            mlflow.pyfunc.save_model(
                folder,
                loader_module=_LOADER,
                data_path=str(trial.model_file),
                mlflow_model=Model(model.artifact_location, run_id, model_uuid=model.model_id, model_id=model.model_id),
                signature=_signature(trial, is_unity_catalog(self._registry_uri)),
                input_example=(example, dict(trial.example_parameters)) if trial.example_parameters else example,
                pip_requirements=[f"gridlife>={gridlife.__version__}"],
            )
            self._client.log_model_artifacts(model.model_id, folder)
        self._client.log_outputs(run_id, [LoggedModelOutput(model.model_id, 0)])
        return self._client.finalize_logged_model(model.model_id, "READY")

    def _registered(self, name: str) -> Any:
        """Return a registered model, or None. It is asked for by name, since Unity Catalog cannot search by one."""
        return or_none(self._client.get_registered_model, name)

    def champion(self, name: str) -> Version | None:
        """Return a model's champion version, or None if it has none."""
        with self._using_store():
            model = self._registered(name)
            if model is None:
                return None
            if CHAMPION in model.aliases:
                version = self._client.get_model_version_by_alias(name, CHAMPION)
            else:
                uri = self._client.get_experiment(self._experiment_id).tags.get(_champion_tag(name))
                version = or_none(self._client.get_model_version, name, uri.rpartition("/")[2]) if uri else None
        return None if version is None else Version(name, str(version.version), version.run_id or "")

    def versions_of(self, name: str, run_id: str) -> dict[str, Version]:
        """Return by method the versions that one of gridlife's runs registered.

        They are found through MLflow's runs, since Unity Catalog cannot search versions by tag.
        """
        with self._using_store():
            if self._registered(name) is None:
                return {}
            runs = self._client.search_runs([self._experiment_id], f"tags.`{RUN_ID_TAG}` = '{run_id}'")
            methods = {run.info.run_id: run.info.run_name for run in runs}
            versions = all_pages(self._client.search_model_versions, f"name = '{name}'")
        return {
            methods[version.run_id]: Version(name, str(version.version), version.run_id)
            for version in versions
            if version.run_id in methods
        }

    def record_of(self, version: Version) -> tuple[dict[str, str], dict[str, float]]:
        """Return the parameters and the metrics of the run that made a version."""
        with self._using_store():
            record = self._client.get_run(version.run_id).data
        return record.params, record.metrics

    def set_champion(self, version: Version) -> None:
        """Make a version the champion. Call it once the run counts, so that no undone run's model has the alias."""
        import mlflow

        with self._using_store():
            try:
                self._client.set_registered_model_alias(version.name, CHAMPION, version.number)
            except (mlflow.MlflowException, NotImplementedError):
                # Each registry refuses in its own words. One that already holds the alias has some other fault.
                if CHAMPION in self._client.get_registered_model(version.name).aliases:
                    raise
                self._client.set_experiment_tag(self._experiment_id, _champion_tag(version.name), version.uri)
                say(f"The registry takes no alias, so a tag of the experiment names the champion, {version.uri}.")

    def table_file(self, version: Version, name: str) -> str:
        """Return the CSV text of a table that the version's run logged."""
        import mlflow

        with self._using_store(), tempfile.TemporaryDirectory() as folder:
            # The client's own download remembers where a run's files were, even after the store has moved.
            location = self._client.get_run(version.run_id).info.artifact_uri
            file = mlflow.artifacts.download_artifacts(
                f"{location}/{name}.csv", dst_path=folder, tracking_uri=self.store.uri
            )
            return Path(file).read_text("utf-8")

    @contextmanager
    def model_file(self, version: Version) -> Iterator[Path]:
        """Download a version's file, which lasts until the block ends."""
        import mlflow

        with tempfile.TemporaryDirectory(prefix="gridlife-model-") as folder:
            with self._using_store():
                mlflow.artifacts.download_artifacts(version.uri, dst_path=folder)
            yield next(Path(folder).rglob("data/*"))


def _champion_tag(name: str) -> str:
    """Return the tag that names a model's champion. A long name loses its start, as names differ at the end."""
    return CHAMPION_TAG + name[len(CHAMPION_TAG) - _LONGEST_TAG :]


def _signature(trial: Trial, needs_inputs: bool) -> Any:
    """Infer a model's signature. Unity Catalog `needs_inputs`, since it refuses a signature that has none."""
    import mlflow
    from mlflow.models import ModelSignature, infer_signature
    from mlflow.types.schema import AnyType, ColSpec, DataType, Schema

    inferred = infer_signature(trial.example_input, trial.example_output, dict(trial.example_parameters) or None)
    time_type = AnyType()
    # Before 3.17, MLflow renumbers the rows of a column of any type, which parts the times from their other values.
    major, minor = mlflow.__version__.split(".")[:2]
    if trial.time_columns and (int(major), int(minor)) < (3, 17):
        if not needs_inputs:
            return ModelSignature(outputs=inferred.outputs, params=inferred.params)
        time_type = DataType.datetime
    columns = []
    for column in inferred.inputs:
        kind = time_type if column.name in trial.time_columns else column.type
        columns.append(ColSpec(kind, column.name, required=column.required and not trial.inputs_are_optional))
    return ModelSignature(Schema(columns), inferred.outputs, inferred.params)
