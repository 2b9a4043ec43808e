"""The report's section on surrogates."""

from itertools import islice

from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.presentation.blocks import Block, Chapter, Figures, Folded, Listing, Section, Text, marked
from gridlife_jobs.presentation.columns import numbers, words
from gridlife_jobs.study import Study
from gridlife_jobs.surrogate import tables
from gridlife_jobs.surrogate.figures import against_truth

_SCENARIOS_PLOTTED = 3


def surrogate_section(lake: Lake, study: Study) -> Section:
    scores, hours, runs = (
        lake.frame(table, study.name)
        for table in (tables.SURROGATE_SCORES, tables.SURROGATE_HOURS, tables.WHAT_IF_RUNS)
    )
    figures = {}
    for name, scenario_hours in islice(hours.groupby("scenario"), _SCENARIOS_PLOTTED):
        figures[f"{scenario_hours['model'].iloc[0]}, with weeks held out ({name})"] = against_truth(
            scenario_hours, "eens_mwh", "(MWh an hour)"
        )
    for name, scenario_hours in islice(runs[runs["tested"].astype(bool)].groupby("scenario"), _SCENARIOS_PLOTTED):
        figures[f"The what-if model, on fresh runs ({name})"] = against_truth(
            scenario_hours, "eens_mwh_per_year", "(MWh a year)"
        )
    scores = scores[scores["target"] == "eens_mwh"]
    trends = scores[(scores["model"] == "trend") & (scores["protocol"] == "weeks")].set_index("scenario")["r2"]
    lines = [
        marked(
            "In the scenario {}, the best hourly model is {}. It explains unserved energy with an R² of <b>{:.3f}</b> "
            "on weeks that it did not see, where a plain trend in net load has {:.3f}.",
            *(r["scenario"], r["method"], r["r2"], trends[r["scenario"]]),
        )
        if r["kind"] == "hourly"
        else marked(
            "In the scenario {}, the what-if model came within <b>{:.1%}</b> of a fresh run nine times in ten.",
            *(r["scenario"], r["error_p90"]),
        )
        for r in lake.read(tables.SURROGATE_SUMMARY, study.name).to_pylist()
    ]
    columns = [
        *(words(name.title(), scores[name]) for name in ("scenario", "model", "features")),
        words("Held out", scores["protocol"].map({"random": "hours at random", "weeks": "whole weeks"})),
        numbers("R²", scores["r2"], "{:.3f}".format),
        numbers("RMSE, MWh", scores["rmse"]),
    ]
    blocks: list[Block] = [
        Text(lines, "lead"),
        Text(["A surrogate stands in for the grid's Monte Carlo. A perfect one would lie on the line."], "quiet"),
        Figures(figures),
    ]
    if len(scores):
        blocks.append(Folded("Every model, beside the baselines", [Listing("Surrogate scores", columns)]))
    return Section(blocks)


CHAPTER = Chapter(70, "Surrogates", surrogate_section, ("converters",), "needs adequacy")
