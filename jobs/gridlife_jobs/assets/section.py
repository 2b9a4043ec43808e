"""The report's section on what will fail. It holds every asset's forecast, and no other section gives one."""

import pandas as pd

from gridlife.assets.models import CONVERTER, Population
from gridlife.core.notes import notes_in
from gridlife_jobs.assets import wording
from gridlife_jobs.assets.figures import most_failures
from gridlife_jobs.assets.tables import ASSET_MODELS, ASSET_SUMMARY
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.presentation.blocks import Block, Chapter, Figures, Listing, Section, Text
from gridlife_jobs.presentation.columns import counts, numbers, words
from gridlife_jobs.presentation.wording import rough, significant, years
from gridlife_jobs.study import Study

_PLOTTED = 12
_OF_UNITS = (
    "A converter's figures are for all its units. Those that the log names are listed too, and share its forecast."
)


def assets_section(lake: Lake, study: Study) -> Section:
    summary = lake.frame(ASSET_SUMMARY, study.name)
    assets = lake.frame(ASSET_MODELS, study.name)
    notes = {row["population"]: notes_in(row) for row in summary.to_dict("records")}
    outlooks = wording.outlooks(summary)
    inspections = wording.inspections(assets)

    ranked = wording.with_forecasts(assets)
    kinds = {"converters": ranked["kind"] == CONVERTER, "components": ranked["kind"] != CONVERTER}
    figures = {
        f"The {name} with the most failures to expect": most_failures(ranked[is_kind][:_PLOTTED])
        for name, is_kind in kinds.items()
        if is_kind.any()
    }
    blocks: list[Block] = [
        Text([*outlooks, *wording.past_b10(summary), *inspections], "lead"),
        Text([note for population in Population for note in notes[population]], "doubt"),
        Figures(figures),
        Text(
            [wording.next_year(summary.iloc[0]), *([_OF_UNITS] if assets["converter_id"].notna().any() else [])],
            "quiet",
        ),
        _listing(assets.dropna(subset=wording.EXPECTED)),
    ]
    findings: dict[str, list[str]] = {
        "failures": outlooks,
        "action": inspections[:1],
        "doubt": list(notes[Population.REPAIRED]),
    }
    return Section(blocks, findings, assets["site_id"].dropna())


def _listing(rows: pd.DataFrame) -> Listing:
    columns = [
        words("Asset", rows["asset_id"]),
        numbers("Failures next year", rows[wording.EXPECTED], rough),
        counts("Low (5\u00a0%)", rows["low_failures_next_year"]),
        counts("High (95\u00a0%)", rows["high_failures_next_year"]),
        numbers("Need a new unit", rows["replacements_next_year"], rough),
        counts("Customer minutes", rows["expected_customer_minutes_next_year"].map(significant)),
        counts("Units", rows["units"].where((rows["units"] > 1).any() & rows["units"].notna())),
        counts("Age, years", rows["age_years"]),
        numbers("B10, years", rows["b10_years"], years),
        words("Design or group", rows["group"]),
        words("Unit of", rows["converter_id"]),
        words("Source", rows["source"]),
    ]
    return Listing(
        "Failures by asset", [columns[0], *(column for column in columns[1:] if column.values.notna().any())]
    )


def _main_figures(summary: pd.DataFrame) -> dict[str, str]:
    figures = {}
    for row in summary.dropna(subset=wording.EXPECTED).to_dict("records"):
        shown = f"{rough(row[wording.EXPECTED])} ({wording.count_range(row)})"
        figures[f"the number of failures to expect among {row['population']}"] = shown
    return figures


CHAPTER = Chapter(
    4,
    "Failures to expect",
    assets_section,
    ("converters", "outages", "components"),
    "gives each asset its forecast. It runs by itself after risk or outages",
    _main_figures,
)
