"""The report's section on adequacy."""

import json
from typing import Any

import pandas as pd

from gridlife_jobs import wording
from gridlife_jobs.report import adequacy_plots, plots
from gridlife_jobs.runtime import adequacy_tables as tables
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.schema import Table
from gridlife_jobs.study import Study


def adequacy_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    if not (rows := lake.read(tables.ADEQUACY, study.name).to_pylist()):
        return None
    worst = max(rows, key=lambda row: row["eens_mwh_per_year"])

    def frame(table: Table) -> pd.DataFrame:
        own = lake.read_run(table, study.name, worst["run_id"]).to_pandas()
        return own[own["scenario"] == worst["scenario"]]

    figures, name = {}, worst["scenario"]
    if len(rows) > 1:
        figures["By scenario"] = adequacy_plots.bars(pd.DataFrame(rows), "scenario", "")
    if worst["eens_mwh_per_year"] > 0:
        buses = frame(tables.ADEQUACY_BY_BUS).nlargest(12, "eens_mwh_per_year")
        figures[f"The worst buses of {name}"] = adequacy_plots.bars(buses, "bus", "Bus")
        figures[f"Through the year in {name}"] = adequacy_plots.by_month(frame(tables.ADEQUACY_BY_HOUR))
    if len(trace := frame(tables.ADEQUACY_CONVERGENCE).dropna(subset="eens_se")) > 1:
        figures[f"Convergence of {name}"] = adequacy_plots.convergence(trace)
    return {
        "rows": rows,
        "worst": worst,
        "columns": {
            key: heading for key, heading in wording.INDICES.items() if any(row[key] is not None for row in rows)
        },
        "notes": wording.noted((row | {"notes": json.loads(row["notes"])} for row in rows), "scenario"),
        "figures": {caption: plots.as_uri(figure) for caption, figure in figures.items()},
        "credits": lake.read(tables.CAPACITY_CREDIT, study.name).to_pylist(),
    }
