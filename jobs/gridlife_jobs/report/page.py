"""`report`: a section for each job that the study has run."""

import json
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridlife.errors import InputError, suggestion
from gridlife.phrases import counted, duration
from gridlife_jobs import wording
from gridlife_jobs.console import progress
from gridlife_jobs.outputs import whole_or_nothing
from gridlife_jobs.report import plots
from gridlife_jobs.report.adequacy import adequacy_section
from gridlife_jobs.report.converters import converter_section
from gridlife_jobs.report.forecast import forecast_section
from gridlife_jobs.report.outages import outage_section
from gridlife_jobs.report.plan import plan_section
from gridlife_jobs.report.surrogate import surrogate_section
from gridlife_jobs.runtime.adequacy_tables import ADEQUACY
from gridlife_jobs.runtime.converter_tables import CONVERTER_LIFE
from gridlife_jobs.runtime.forecast_tables import FORECAST_SUMMARY
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.outage_tables import OUTAGE_SUMMARY
from gridlife_jobs.runtime.plan_tables import PLAN_SUMMARY
from gridlife_jobs.runtime.surrogate_tables import SURROGATE_SUMMARY
from gridlife_jobs.runtime.tables import RUNS
from gridlife_jobs.study import Study

_FILTERS = (
    wording.years,
    wording.percent,
    wording.life_used,
    wording.forecast_years,
    wording.track_record,
    wording.index,
    wording.how_found,
    wording.credit,
    wording.money,
    duration,
    counted,
)
#: By the name of its template, each section's title and what fills it.
_SECTIONS = {
    "plan": ("Replacement plan", plan_section),
    "converters": ("Converter life", converter_section),
    "forecast": ("The years ahead", forecast_section),
    "outages": ("Outages and fleet health", outage_section),
    "adequacy": ("Grid adequacy", adequacy_section),
    "surrogate": ("Surrogates", surrogate_section),
}


def write_report(study: Study, output: Path | None) -> Path:
    lake = Lake(study.lake)
    studies = {
        file.partition or ""
        for table in (CONVERTER_LIFE, OUTAGE_SUMMARY, FORECAST_SUMMARY, ADEQUACY, SURROGATE_SUMMARY, PLAN_SUMMARY)
        for file in lake.files(table)
    }
    if not studies:
        raise InputError(f"The lake {lake.name!r} has no results. Run `gridlife lifetime` or `gridlife outages` first.")
    if study.name not in studies:
        mend = suggestion(study.name, studies)
        raise InputError(f"The lake has no results for the study {study.name!r}. {mend} Give its --study file.")
    environment = Environment(
        loader=PackageLoader("gridlife_jobs.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update({each.__name__: each for each in _FILTERS})
    with progress("Drawing the report"), plots.style():
        found = {name: section(lake, study) for name, (_, section) in _SECTIONS.items()}
    contents = {name: content for name, content in found.items() if content}
    sections = [environment.get_template(f"{name}.html").render(content) for name, content in contents.items()]
    page = environment.get_template("page.html").render(
        study=study.name,
        description=study.description or _last_description(lake, study),
        sections=sections,
        titles={name: _SECTIONS[name][0] for name in contents},
    )
    output = output or lake.path.parent / "report.html"
    with whole_or_nothing(output) as file:
        file.write(page.encode())
    return output.resolve()


def _last_description(lake: Lake, study: Study) -> str:
    """It may say that inputs are synthetic, so it is shown even where the study's file is not given."""
    runs = lake.read(RUNS).sort_by([("started", "descending")]).select(["study", "settings"]).to_pylist()
    given = (json.loads(row["settings"])["description"] for row in runs if row["study"] == study.name)
    return next(filter(None, given), "")
