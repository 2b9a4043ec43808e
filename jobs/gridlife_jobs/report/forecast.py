"""The report's section on forecasts."""

import json
from typing import Any

from gridlife_jobs.forecast import contest
from gridlife_jobs.report import forecast_plots, plots
from gridlife_jobs.runtime.forecast_tables import FORECAST_BACKTEST, FORECAST_DAMAGE, FORECAST_SUMMARY
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.study import Study
from gridlife_jobs.wording import noted

LISTED, PLOTTED = 20, 4


def forecast_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    if not (rows := lake.read(FORECAST_SUMMARY, study.name).to_pylist()):
        return None
    good = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: -row["accumulated_damage"])
    damage = lake.read_run(FORECAST_DAMAGE, study.name, rows[0]["run_id"]).to_pandas()
    cases = lake.read(FORECAST_BACKTEST, study.name).to_pandas()
    figures = {}
    for row in good[:PLOTTED]:
        own = damage[(damage["site_id"] == row["site_id"]) & (damage["design"] == row["design"])].sort_values("year")
        fan = forecast_plots.fan(own, json.loads(row["past_damage"]))
        figures[f"{row['site_id']}, {row['design']}"] = plots.as_uri(fan)
    if len(tried := cases[cases["method"] == good[0]["method"]]):
        figures[f"Backtest of {good[0]['method']}"] = plots.as_uri(forecast_plots.against_actual(tried))
    scores = contest.scores(cases)
    longest = scores[scores["horizon_years"] == scores["horizon_years"].max()]
    return {
        "good": good[:LISTED],
        "count": len(good),
        "failed": [row for row in rows if row["status"] != "ok"][:LISTED],
        "notes": noted((row | {"notes": json.loads(row["notes"])} for row in good), "site_id")[:LISTED],
        "figures": figures,
        "scores": longest.sort_values(["design", "relative_error"]).to_dict("records"),
    }
