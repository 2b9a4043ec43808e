"""The job `report` writes the findings, and then a section for each job that the study has run."""

import json
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.common.console import progress, say
from gridlife_jobs.common.jobs import Outcome, jobs
from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.common.redaction import without_secrets
from gridlife_jobs.lake.dependencies import current_run_id, inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.upgrade import doubled_rows_message
from gridlife_jobs.lake.runs import read_runs
from gridlife_jobs.lake.tables import RUNS, SUMMARIES, TABLES
from gridlife_jobs.presentation import plots
from gridlife_jobs.presentation.blocks import Chapter, Section, Text, listings
from gridlife_jobs.report.changes import changes
from gridlife_jobs.report.destination import check_replaceable, report_path, workbook_path
from gridlife_jobs.report.rendering import rendered
from gridlife_jobs.report.sources import Origins, changed_since, sources_section
from gridlife_jobs.report.workbook import write_workbook
from gridlife_jobs.study import Study

_DECLARED: dict[str, Chapter] = {name: job.load(job.chapter) for name, job in jobs().items() if job.chapter}
#: Each job's chapter, in the order of the page.
_CHAPTERS = dict(sorted(_DECLARED.items(), key=lambda item: item[1].place))
#: Each heading of the first page, and what it says if no section has an answer. If that is empty, it is left out.
_QUESTIONS = {
    "failures": ("Failures to expect", "`gridlife risk` or `gridlife outages` would say."),
    "money": ("Money and energy at risk", "`gridlife plan` or `gridlife adequacy` would say."),
    "action": ("What to do this year", "There is no plan yet: `gridlife plan` makes one."),
    "doubt": ("How sure we are", "Each section gives its own doubts."),
    "measure": ("What to measure next", ""),
    "changes": ("Since the last run", ""),
}


class Written(NamedTuple):
    page: Path
    workbook: Path | None


def write_report(study: Study) -> Written:
    """Write the page, and the workbook unless the study turns it off."""
    lake = Lake(study.lake)
    run_ids = {}
    for job in _CHAPTERS:
        run_id = current_run_id(lake, study, job)
        if run_id:
            run_ids[job] = run_id
    if not run_ids:
        _check_something_to_show(lake, study)
    page = report_path(study, lake)
    known = {run["run_id"]: run for run in read_runs(lake)}
    if page.name.casefold().endswith(".xlsx"):
        raise InputError(f"{page}: name the HTML file. The workbook is written beside it.")
    check_replaceable(study, page)
    doubled = doubled_rows_message(lake, [table for table in TABLES.values() if table.job in run_ids])
    if doubled:
        raise InputError(doubled)
    runs = {job: known[run_id] for job, run_id in run_ids.items() if run_id in known}
    origins = Origins(lake, study)
    description = without_secrets(study.description or _last_description(lake, study))
    with progress("Drawing the report"), plots.style():
        sections = {job: _CHAPTERS[job].build(lake, study) for job in run_ids}
        synthetic = {job: origins.synthetic(_CHAPTERS[job].reads, section.sites) for job, section in sections.items()}
        for job, run in runs.items():
            sections[job].findings["changes"] = list(changes(lake, run, _CHAPTERS[job]))
            _warn_if_stale(sections[job], job, changed_since(run, lake))
        sections["sources"] = sources_section(lake, study, origins, runs)
        findings = _first_page(sections)
        all_synthetic = list(dict.fromkeys(chain.from_iterable(synthetic.values())))
        text = rendered(
            study=study.name,
            description=description,
            day=max((run["started"].date() for run in runs.values()), default=None),
            inputs=json.dumps(inputs_of("report", study, lake)),
            findings=findings,
            sections=sections,
            titles={job: chapter.title for job, chapter in _CHAPTERS.items()} | {"sources": "Sources"},
            synthetic=synthetic | {"findings": ["inputs"] if all_synthetic else []},
            missing={job: chapter for job, chapter in _CHAPTERS.items() if job not in sections},
        )
    workbook = workbook_path(page) if study.report.workbook else None
    if workbook:
        lines = {
            "About": [description] if description else [],
            "Synthetic inputs": [", ".join(all_synthetic)] if all_synthetic else [],
        }
        with progress("Writing the workbook"):
            for title, answers in findings.items():
                lines[title] = [line for line, _ in answers]
            blocks = chain.from_iterable(section.blocks for section in sections.values())
            write_workbook(workbook, lines, listings(blocks))
        say(f"Workbook: {workbook}")
    with atomic_write(page) as file:
        file.write(text.encode())
    return Written(page, workbook)


def _warn_if_stale(section: Section, job: str, changed: list[str]) -> None:
    """Put a warning in a section and on the first page, if any data has changed since the job ran."""
    if not changed:
        return
    stale = f"{_CHAPTERS[job].title} is out of date: {' and '.join(changed)} changed after this run."
    section.blocks.insert(0, Text([f"{stale} Run `gridlife {job}` again."], "doubt"))
    section.findings["doubt"] = [stale, *section.findings.get("doubt", [])]


def _first_page(sections: Mapping[str, Section]) -> dict[str, list[tuple[str, str]]]:
    """Return the lines under each heading, each with the name of the section that it is from."""
    page = {}
    for key, (title, hint) in _QUESTIONS.items():
        answers = []
        for name, section in sections.items():
            answers += [(line, name) for line in section.findings.get(key, ())]
        if not answers:
            answers = [(hint, "")]
        first_line, _ = answers[0]
        if first_line:
            page[title] = answers
    return page


def _check_something_to_show(lake: Lake, study: Study) -> None:
    """Refuse a report with no results, unless the lake has only been ingested into. Its data is then reported."""
    studies = set[str]()
    for table in SUMMARIES.values():
        studies.update(file.partition or "" for file in lake.files(table))
    if studies:
        hint = suggestion(study.name, studies)
        raise InputError(f"The lake has no results for the study {study.name!r}. {hint} Give its --study file.")
    if not lake.has(RUNS):
        raise InputError(f"The lake {lake.name!r} has no results. Run `gridlife lifetime` or `gridlife outages` first.")


def _last_description(lake: Lake, study: Study) -> str:
    """Return the description that the study last ran with.

    It may say that inputs are synthetic, so it is shown even where the study's file is not given.
    """
    for run in read_runs(lake):
        if run["study"] == study.name and run["settings"]["description"]:
            return str(run["settings"]["description"])
    return ""


def step(study: Study, reuse: bool) -> Outcome:
    written = write_report(study)
    return written, str(written.page)
