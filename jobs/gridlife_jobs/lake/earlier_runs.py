"""Reads the results of a job's earlier runs from the tables' history."""

import pandas as pd
import pyarrow.compute as pc

from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import SUMMARIES


def runs_with_results(lake: Lake, study: str, job: str) -> list[Run]:
    """Return the runs of a job that stored results for a study, with the latest first."""
    own = [run for run in read_runs(lake) if run["job"] == job and run["study"] == study]
    return [run for run in own if run["status"] == "succeeded" and SUMMARIES[job].name in run["tables_written"]]


def rows_of_run(lake: Lake, run: Run, table: Table) -> pd.DataFrame:
    """Return the rows that a run wrote to a table. There are none if upkeep has since removed them."""
    version = run["tables_written"].get(table.name)
    stored = None if version is None else lake.untracked().read_version(table, version)
    if stored is None:
        return table.schema.empty_table().to_pandas()
    own = stored.filter(pc.equal(stored["run_id"], run["run_id"]))
    return own.sort_by(table.sort_keys).to_pandas()
