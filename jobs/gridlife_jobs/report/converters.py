"""The report's section on converter life."""

import json
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.errors import InputError
from gridlife_jobs import wording
from gridlife_jobs.report import plots
from gridlife_jobs.runtime import converter_tables, schema, tables
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.study import Study

LISTED, PLOTTED, DETAILED = 200, 25, 6
# A year with less of its weather than this would show its seasons, not its damage.
_WHOLE_YEAR = 0.9


def converter_section(lake: Lake, study: Study) -> dict[str, Any] | None:
    lives = lake.read(converter_tables.CONVERTER_LIFE, study.name).sort_by(converter_tables.CONVERTER_LIFE.sort_keys)
    if not len(lives):
        return None
    good, failed = lives.filter(lives["error"].is_null()), lives.filter(lives["error"].is_valid())
    runs, sites = lake.read(tables.RUNS), lake.read(converter_tables.SITES).sort_by("site_id")
    run_id = lives["run_id"][0].as_py()
    run = next(iter(runs.filter(pc.equal(runs["run_id"], run_id)).to_pylist()), None)
    settings = json.loads(run["settings"]) if run else {}
    read = json.loads(run["tables_read"]) if run else {}
    raised = pc.list_flatten(pc.split_pattern(good["warnings"], ", ")).to_pandas().value_counts()
    sites = sites.filter(pc.is_in(sites["site_id"], pc.unique(lives["site_id"])))
    flags = {flag for own in sites["flags"].to_pylist() for flag in own.split(", ")}
    return {
        "assessed": len(good),
        "lives": good[:LISTED].to_pylist(),
        "failed_count": len(failed),
        "failed": failed[:LISTED].to_pylist(),
        "dated": len(good) - good["age_years"].null_count,
        "past_b10": pc.sum(pc.equal(good["remaining_life_years"], 0)).as_py() or 0,
        "within_ten": pc.sum(
            pc.and_(pc.greater(good["remaining_life_years"], 0), pc.less_equal(good["remaining_life_years"], 10))
        ).as_py()
        or 0,
        "warnings": [
            (code, int(raised[code]), meaning) for code, meaning in wording.WARNINGS.items() if code in raised
        ],
        "fleet_plot": plots.fleet(good[:PLOTTED].to_pandas()),
        "plotted": min(PLOTTED, len(good)),
        "details": _details(lake, study.name, good[:DETAILED]),
        "site_count": len(sites),
        "sites": sites[:LISTED].to_pylist(),
        "flags": {flag: meaning for flag, meaning in wording.FLAGS.items() if flag in flags},
        "run": run,
        "method": settings.get("lifetime"),
        "versions": read,
        "stale": [
            t.name
            for t in (converter_tables.WEATHER, converter_tables.CONVERTERS)
            if run and lake.version(t) != read.get(t.name)
        ],
    }


def _details(lake: Lake, study: str, lives: pa.Table) -> list[dict[str, Any]]:
    def own_rows(table: schema.Table) -> pd.DataFrame:
        parts = (
            rows.filter(pc.is_in(rows["converter_id"], lives["converter_id"].combine_chunks()))
            for rows in lake.scan(table, study)
        )
        rows = pa.concat_tables([table.schema.empty_table(), *parts]).to_pandas()
        if (rows["run_id"] != lives["run_id"][0].as_py()).any():
            raise InputError(
                f"{table.name} is from another run than converter_life: "
                "a `gridlife lifetime` is under way or was cut off. Run it again."
            )
        return rows

    frames = [
        own_rows(t)
        for t in (
            converter_tables.PART_LIFE,
            converter_tables.UNRELIABILITY,
            converter_tables.CYCLE_HISTOGRAM,
            converter_tables.PART_DAMAGE,
            converter_tables.LIFETIME_WARNINGS,
        )
    ]
    details = []
    for life in lives.to_pylist():
        parts, curve, histogram, years, warnings = (
            frame[frame["converter_id"] == life["converter_id"]] for frame in frames
        )
        figures = {
            "Wear-out, from part to converter": plots.unreliability(
                parts, curve.sort_values("age_years"), life["b50_years"]
            ),
            "Damage by part": plots.damage_by_part(parts),
        }
        if len(histogram):
            switch = histogram.groupby("part")["damage_per_year"].sum().idxmax()
            figures[f"Load cycles of {switch}"] = plots.cycles(histogram[histogram["part"] == switch])
        years = years[(years["part"] == life["weakest_part"]) & (years["covered_years"] >= _WHOLE_YEAR)]
        if len(years) > 1:
            figures[f"Damage to {life['weakest_part']} by year"] = plots.damage_by_year(years)
        details.append(
            {"life": life, "parts": parts.to_dict("records"), "figures": figures, "warnings": list(warnings["message"])}
        )
    return details
