"""Limits the growth of MLflow's store, by removing the lake's old runs and models that nothing needs."""

import datetime as dt
import shutil
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gridlife_jobs.common.jobs import jobs
from gridlife_jobs.engines.mlflow_client import all_pages, load_mlflow, using_store
from gridlife_jobs.engines.mlflow_results import named_models
from gridlife_jobs.engines.mlflow_sqlite import folder_beside, follow_move, purge
from gridlife_jobs.engines.mlflow_store import (
    Store,
    experiment_name,
    is_unity_catalog,
    possible_store,
    registry_uri,
    scheme_of,
    sqlite_file,
)
from gridlife_jobs.engines.tracking import CHAMPION_TAG, RUN_ID_TAG
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study


class Pruned(NamedTuple):
    """What was removed from MLflow's store, or would be in a dry run."""

    runs: int = 0
    model_versions: int = 0
    #: Of the files beside a SQLite store. Any other store only marks runs as deleted, and frees them by its own rules.
    freed_bytes: int = 0


class _Logged(NamedTuple):
    """One of MLflow's runs, with its logged models and the registry's versions of them."""

    run: Any
    models: list[Any]
    versions: list[Any]


def prune_mlflow(study: Study, lake: Lake, keep_days: int, dry_run: bool) -> Pruned:
    """Remove what the lake's superseded runs logged over `keep_days` ago. The caller holds every job's lock.

    A run stays with its model if that has an alias or a stage, is a champion or the latest version, is named by the
    lake's results, or has been registered by someone else.
    """
    store = possible_store(study)
    if store is None:
        return Pruned()
    registry = registry_uri(study, store)
    cutoff = dt.datetime.now(dt.UTC) - dt.timedelta(days=keep_days)
    superseded = _superseded_runs(lake, cutoff)
    if not superseded or _is_missing(store.uri) or _is_missing(registry):
        return Pruned()
    if not dry_run:
        follow_move(study)
    mlflow = load_mlflow()
    with using_store(store.uri, registry):
        client = mlflow.MlflowClient(store.uri, registry)
        experiments = _experiments(client, superseded.values())
        runs = []
        for experiment in experiments:
            for run in all_pages(client.search_runs, [experiment.experiment_id], "", mlflow.entities.ViewType.ALL):
                is_superseded = run.data.tags.get(RUN_ID_TAG) in superseded
                # A copy of a lake has the same runs. In a shared store, only the lake that logged one may remove it.
                is_own = store.is_default or run.data.params.get("lake") == str(lake.path)
                if is_superseded and is_own and run.info.start_time < 1000 * cutoff.timestamp():
                    runs.append(run)
        if not runs:
            return Pruned()
        versions = _all_versions(client, registry)
        logged = _with_models(client, runs, versions)
        needed = _needed_uris(client, lake, experiments, logged, versions)
        going = [each for each in logged if _can_go(each, needed) and _is_left(each, store)]
        folders = [folder for each in going for folder in _folders(each, store)]
        freed_bytes = sum(file.stat().st_size for folder in folders for file in folder.rglob("*") if file.is_file())
        if not dry_run:
            _remove(client, store, going, folders)
    return Pruned(len(going), sum(len(each.versions) for each in going), freed_bytes)


def _superseded_runs(lake: Lake, cutoff: dt.datetime) -> dict[str, Run]:
    """Return by id the lake's old runs that may have logged to MLflow, and whose results no study has any more."""
    tracked = {name for name, job in jobs().items() if job.is_tracked}
    old = {
        run["run_id"]: run
        for run in read_runs(lake)
        if run["started"] < cutoff and (run["job"] in tracked or "mlflow" in run["inputs"])
    }
    current = set()
    for job in {run["job"] for run in old.values()}:
        for rows in lake.untracked().scan(SUMMARIES[job]):
            current.update(rows["run_id"].unique().to_pylist())
    return {run_id: run for run_id, run in old.items() if run_id not in current}


def _is_missing(uri: str) -> bool:
    """Return whether a store on disk does not exist. Opening it to find out would make it."""
    if scheme_of(uri) in ("", "file"):
        return not Path(uri.removeprefix("file:")).is_dir()
    file = sqlite_file(uri)
    return file is not None and not file.is_file()


def _experiments(client: Any, runs: Collection[Run]) -> list[Any]:
    """Return the active experiments that these runs logged to."""
    names = {
        experiment_name(run["settings"].get("mlflow", {}).get("experiment_prefix", ""), run["job"]) for run in runs
    }
    found = (client.get_experiment_by_name(name) for name in sorted(names))
    return [experiment for experiment in found if experiment and experiment.lifecycle_stage == "active"]


def _all_versions(client: Any, registry: str) -> list[Any]:
    """Return every model version that may depend on gridlife's runs.

    Unity Catalog lists versions only by name. It copies their files, so other names do not depend on gridlife's.
    """
    if not is_unity_catalog(registry):
        return all_pages(client.search_model_versions)
    names = [model.name for model in all_pages(client.search_registered_models) if "gridlife-" in model.name]
    return [version for name in names for version in all_pages(client.search_model_versions, f"name = '{name}'")]


def _with_models(client: Any, runs: Sequence[Any], versions: Sequence[Any]) -> list[_Logged]:
    """Find each run's logged models, and the registry's versions of them."""
    experiment_ids = sorted({run.info.experiment_id for run in runs})
    models_by_run = defaultdict(list)
    for model in all_pages(client.search_logged_models, experiment_ids):
        models_by_run[model.source_run_id].append(model)
    # A version that was registered from a path has no run, but that path holds the id of the run or of the model.
    versions_by_id: dict[str, dict[str, Any]] = defaultdict(dict)
    for version in versions:
        for name in (version.run_id, *(version.source or "").split("/")):
            versions_by_id[name][_uri(version)] = version
    logged = []
    for run in runs:
        models = models_by_run[run.info.run_id]
        own_versions = dict(versions_by_id[run.info.run_id])
        for model in models:
            own_versions |= versions_by_id[model.model_id]
        logged.append(_Logged(run, models, list(own_versions.values())))
    return logged


def _uri(version: Any) -> str:
    return f"models:/{version.name}/{version.version}"


def _needed_uris(
    client: Any, lake: Lake, experiments: Sequence[Any], logged: Sequence[_Logged], versions: Sequence[Any]
) -> set[str]:
    """Return the URIs of the versions that results name, champions, those with an alias, and the latest."""
    needed = {uri for name, job in jobs().items() if job.is_tracked for uri in named_models(lake, name)}
    for experiment in experiments:
        needed.update(uri for tag, uri in experiment.tags.items() if tag.startswith(CHAMPION_TAG))
    for name in {version.name for each in logged for version in each.versions}:
        # A search leaves the aliases out.
        aliases: Mapping[str, Any] = client.get_registered_model(name).aliases
        # The registry would give the latest version's number out again.
        latest = max(int(version.version) for version in versions if version.name == name)
        needed.update(f"models:/{name}/{number}" for number in (*aliases.values(), latest))
    return needed


def _can_go(logged: _Logged, needed: Collection[str]) -> bool:
    """Return whether nothing needs a run or its model."""
    if not logged.versions:
        # A finished model with no version here may be the champion of another registry.
        info = logged.run.info
        return not logged.models or info.status != "FINISHED" or info.lifecycle_stage == "deleted"
    version, *others = logged.versions
    is_gridlifes = not others and "gridlife-" in version.name
    return is_gridlifes and version.current_stage in (None, "None") and _uri(version) not in needed


def _is_left(logged: _Logged, store: Store) -> bool:
    """Return whether anything remains to be removed. Outside SQLite, a run can only be marked as deleted."""
    return bool(store.file or logged.models or logged.versions or logged.run.info.lifecycle_stage == "active")


def _folders(logged: _Logged, store: Store) -> list[Path]:
    """Return the folders beside a SQLite store that bear the id of the run or of its models."""
    if store.file is None:
        return []
    locations = {model.model_id: model.artifact_location for model in logged.models}
    locations[logged.run.info.run_id] = logged.run.info.artifact_uri
    folders = {name: folder_beside(store, location) for name, location in locations.items()}
    return [folder.parent for name, folder in folders.items() if folder and folder.parent.name == name]


def _remove(client: Any, store: Store, going: Sequence[_Logged], folders: Sequence[Path]) -> None:
    """Remove runs with their models and files.

    A run is marked first and its row goes last, so that the next upkeep finishes one that was cut off.
    """
    for each in going:
        if each.run.info.lifecycle_stage == "active":
            client.delete_run(each.run.info.run_id)
        for version in each.versions:
            client.delete_model_version(version.name, version.version)
    for folder in folders:
        if folder.is_dir():
            shutil.rmtree(folder)
    model_ids = {model.model_id for each in going for model in each.models}
    if store.file is None:
        for model_id in model_ids:
            client.delete_logged_model(model_id)
    elif going:
        purge(store.file, [each.run.info.run_id for each in going], model_ids)
