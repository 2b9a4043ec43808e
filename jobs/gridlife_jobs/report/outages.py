"""The report's section on outages."""

import json
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.errors import InputError
from gridlife_jobs.report import plots
from gridlife_jobs.runtime import outage_tables as results
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.schema import Table
from gridlife_jobs.study import Study

LISTED = 20


def outage_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    if not (found := lake.read(results.OUTAGE_SUMMARY, study.name).to_pylist()):
        return None
    summary = found[0]

    def rows(table: Table, most: int | None = None) -> pa.Table:
        parts = (part.sort_by(table.sort_keys)[:most] for part in lake.scan(table, study.name))
        own = pa.concat_tables([table.schema.empty_table(), *parts]).sort_by(table.sort_keys)[:most]
        if pc.any(pc.not_equal(own["run_id"], summary["run_id"])).as_py():
            raise InputError(
                f"{table.name} is from another run: a `gridlife outages` is under way or was cut off. Run it again."
            )
        return own

    seasons, indices = rows(results.OUTAGE_SEASONS).to_pandas(), rows(results.RELIABILITY_INDICES).to_pandas()
    indices = indices[indices["group"].isna() & indices["with_planned"]]
    figures = {}
    if seasons["factor"].notna().any():
        figures["Seasons, without storm days"] = plots.seasons(seasons)
    if len(indices):
        figures["SAIDI"] = plots.index_by_year(indices, "saidi_min", "Minutes a customer")
        figures["SAIFI"] = plots.index_by_year(indices, "saifi", "Interruptions a customer")
    return {
        "summary": summary,
        "notes": json.loads(summary["notes"]),
        "ranked": [
            row for row in rows(results.COMPONENT_HEALTH, LISTED).to_pylist() if pd.notna(row["low_outages_next_year"])
        ],
        "figures": figures,
        "causes": rows(results.OUTAGE_CAUSES, LISTED).to_pylist(),
        "paper": rows(results.PAPER_FIGURES).to_pylist(),
        "backtest": rows(results.OUTAGE_BACKTEST).to_pylist(),
        "lives": rows(results.LIFE_FITS, LISTED).to_pylist(),
    }
