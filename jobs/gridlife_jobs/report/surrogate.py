"""The report's section on surrogates."""

from typing import Any

from gridlife_jobs import wording
from gridlife_jobs.report import plots, surrogate_plots
from gridlife_jobs.runtime import surrogate_tables as tables
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.study import Study


def surrogate_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    if not (rows := lake.read(tables.SURROGATE_SUMMARY, study.name).to_pylist()):
        return None
    scores, hours, runs = (
        lake.read_run(table, study.name, rows[0]["run_id"]).to_pandas()
        for table in (tables.SURROGATE_SCORES, tables.SURROGATE_HOURS, tables.WHAT_IF_RUNS)
    )
    figures = {
        f"{name}: {own['model'].iloc[0]}, with weeks held out": surrogate_plots.against_truth(
            own, "eens_mwh", "in the hour (MWh)"
        )
        for name, own in hours.groupby("scenario")
    } | {
        f"{name}: the what-if model, on fresh runs": surrogate_plots.against_truth(
            own, "eens_mwh_per_year", "(MWh a year)"
        )
        for name, own in runs[runs["tested"].astype(bool)].groupby("scenario")
    }
    by_scenario = scores[scores["target"] == "eens_mwh"].groupby("scenario")
    return {
        "rows": rows,
        "scores": {name: wording.r2_table(own.to_dict("records")) for name, own in by_scenario},
        "figures": {caption: plots.as_uri(figure) for caption, figure in list(figures.items())[:8]},
    }
