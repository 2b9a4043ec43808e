"""The models that a lake's results name, and whether the registry still has them."""

from gridlife_jobs.engines.mlflow_sqlite import registered_uris
from gridlife_jobs.engines.mlflow_store import possible_store, registry_uri, sqlite_file
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import read_runs
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.study import Study


def named_models(lake: Lake, job: str, study_name: str | None = None) -> set[str]:
    """Return the URIs of the models that a job's current results name, in one study or in all."""
    table = SUMMARIES[job]
    columns = {"model", "champion"}.intersection(table.schema.names)
    uris: set[str] = set()
    for rows in lake.untracked().scan(table, study_name):
        for column in columns:
            uris.update(rows[column].unique().drop_null().to_pylist())
    return uris


def recorded_inputs(job: str, study: Study, lake: Lake) -> Digests | None:
    """Return the inputs of a job's results. They count as changed if a SQLite registry has lost the results' models.

    So a lake that moves without its store trains its models again. A server is not asked, as that takes seconds.
    """
    run_id = current_run_id(lake, study, job)
    inputs: Digests | None = next((run["inputs"] for run in read_runs(lake) if run["run_id"] == run_id), None)
    store = possible_store(study)
    file = sqlite_file(registry_uri(study, store)) if store else None
    if inputs and file and not named_models(lake, job, study.name) <= registered_uris(file):
        return inputs | {"mlflow": "lost"}
    return inputs
