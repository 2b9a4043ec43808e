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
    stresses = lake.read(CONVERTER_RATES, study.name).sort_by("converter_id")
    return {
        **lives_inputs(lake, study),
        "rates": digest_of(stresses.select(["converter_id", "handbook_failures_per_year"]).to_pydict()),
        **{table.name: str(lake.last_change(table)) for table in (OUTAGES, OUTAGE_ROWS, COMPONENTS, CONVERTERS)},
        **({"mlflow": registry_name(study)} if lake.has(OUTAGES) or lake.has(COMPONENTS) else {}),
    }


def recorded(study: Study, lake: Lake) -> Digests | None:
    return recorded_inputs("risk", study, lake)


def needs(study: Study, lake: Lake) -> list[str]:
    """It can do without `rates`, but must not read results of it that are out of date."""
    return ["lifetime", "rates"] if current_run_id(lake, study, "rates") else ["lifetime"]
