"""Where the report goes, and what the one that is there was made from."""

import html
import io
import json
import re
from pathlib import Path

from gridlife.core.errors import InputError
from gridlife.core.paths import located
from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study

_HEAD_BYTES = 8192


def report_path(study: Study, lake: Lake) -> Path:
    """Return the page's path, by default `report.html`. If that is another study's, the study's name is added."""
    if study.report.output:
        return located(study.report.output).resolve()
    safe_name = re.sub(r"[^\w.-]", "_", study.name)[:80]
    if safe_name != study.name:
        safe_name += f"-{digest_of(study.name)[:6]}"
    own = lake.local_folder / f"report-{safe_name}.html"
    usual = lake.local_folder / "report.html"
    if _study_of(own) == study.name or _study_of(usual) not in (None, study.name):
        return own
    return usual


def _study_of(page: Path) -> str | None:
    """Return the name of the study in a report's title, or None if the file is no report."""
    if not page.is_file():
        return None
    with page.open("rb") as file:
        title = re.search(rb"<title>gridlife report(?:: ([^<]*))?</title>", file.read(_HEAD_BYTES))
    if title is None:
        return None
    name = title[1] or b"default"
    return html.unescape(name.decode())


def workbook_path(page: Path) -> Path:
    return page.parent / f"{Path(page.name).stem}.xlsx"


def check_replaceable(study: Study, page: Path) -> None:
    """Refuse to replace a file that is not an earlier report. A page that the user named is theirs to replace."""
    if not study.report.output and _holds_something(page) and recorded_inputs(page, False) is None:
        raise InputError(f"{page} is not a report of gridlife's, and is left as it is. Name another file with -o.")
    workbook = workbook_path(page)
    if study.report.workbook and _holds_something(workbook) and not _is_reports_workbook(workbook):
        raise InputError(
            f"{workbook} is not the workbook of a report, and is left as it is. Name another file with -o, "
            "or set report.workbook to false."
        )


def _holds_something(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _is_reports_workbook(path: Path) -> bool:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        return workbook.get_sheet_by_name("Findings").to_python(nrows=1) == [["Question", "Finding"]]
    except CalamineError:
        return False


def recorded_inputs(page: Path, needs_workbook: bool) -> dict[str, str] | None:
    """Return the digests that a page was made from. It carries them, so a report need not write to the lake."""
    if not page.is_file() or (needs_workbook and not workbook_path(page).is_file()):
        return None
    with page.open("rb") as file:
        tag = re.search(rb'<meta name="gridlife-inputs" content="([^"]*)"', file.read(_HEAD_BYTES))
    return dict(json.loads(html.unescape(tag[1].decode()))) if tag else None
