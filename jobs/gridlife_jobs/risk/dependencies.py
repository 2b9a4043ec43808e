"""What the results of `risk` depend on."""

from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.engines.mlflow_results import recorded_inputs
from gridlife_jobs.engines.mlflow_store import registry_name
from gridlife_jobs.fleet.dependencies import lives_inputs
from gridlife_jobs.ingest.tables import COMPONENTS, CONVERTERS, OUTAGE_ROWS, OUTAGES
from gridlife_jobs.lake.dependencies import Digests, current_run_id
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.rates.tables import CONVERTER_RATES
from gridlife_jobs.study import Study


def inputs(study: Study, lake: Lake) -> Digests:
    """Return a digest of each thing that `risk` depends on, apart from its settings."""
    handbook_rates = lake.read(CONVERTER_RATES, study.name).sort_by("converter_id")
    digests = dict(lives_inputs(lake, study))
    digests["rates"] = digest_of(handbook_rates.select(["converter_id", "handbook_failures_per_year"]).to_pydict())
    for table in (OUTAGES, OUTAGE_ROWS, COMPONENTS, CONVERTERS):
        digests[table.name] = str(lake.last_change(table))
    if lake.has(OUTAGES) or lake.has(COMPONENTS):
        digests["mlflow"] = registry_name(study)
    return digests


def recorded(study: Study, lake: Lake) -> Digests | None:
    return recorded_inputs("risk", study, lake)


def needs(study: Study, lake: Lake) -> list[str]:
    """Return the jobs that must be up to date. `risk` can do without `rates`, but not with stale results of it."""
    return ["lifetime", "rates"] if current_run_id(lake, study, "rates") else ["lifetime"]
