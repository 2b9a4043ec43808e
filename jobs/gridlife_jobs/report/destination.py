"""Where the report goes, and what the one that is there was made from."""

import html
import json
import re
from pathlib import Path

from gridlife.paths import located
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.study import Study


def report_path(study: Study, lake: Lake) -> Path:
    return located(study.report.output).resolve() if study.report.output else lake.beside / "report.html"


def workbook_path(page: Path) -> Path:
    return page.parent / f"{Path(page.name).stem}.xlsx"


def recorded_inputs(page: Path, needs_workbook: bool) -> dict[str, str] | None:
    """The page carries them itself, so that a report needs no right to write to the lake."""
    if not page.is_file() or (needs_workbook and not workbook_path(page).is_file()):
        return None
    with page.open("rb") as file:
        found = re.search(rb'<meta name="gridlife-inputs" content="([^"]*)"', file.read(8192))
    return dict(json.loads(html.unescape(found[1].decode()))) if found else None
