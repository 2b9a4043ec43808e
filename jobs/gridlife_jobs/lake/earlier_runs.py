"""A job's results as its earlier runs left them, from the tables' history."""

import pandas as pd
import pyarrow.compute as pc

from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import SUMMARIES


def runs_with_results(lake: Lake, study: str, job: str) -> list[Run]:
    """The latest comes first."""
    return [
        run
        for run in read_runs(lake)
        if (run["job"], run["study"], run["status"]) == (job, study, "succeeded")
        and SUMMARIES[job].name in run["tables_written"]
    ]


def rows_of_run(lake: Lake, run: Run, table: Table) -> pd.DataFrame:
    """There are none if the run wrote none, or if upkeep has removed them."""
    version = run["tables_written"].get(table.name)
    if version is None or (stored := lake.aside().read_version(table, version)) is None:
        return table.schema.empty_table().to_pandas()
    return stored.filter(pc.equal(stored["run_id"], run["run_id"])).sort_by(table.sort_keys).to_pandas()
