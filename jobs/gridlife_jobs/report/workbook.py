"""The report's tables for Excel, with their figures unrounded."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.presentation.blocks import Listing
from gridlife_jobs.presentation.table_formats import SHEET_ROWS, Sheet, write_sheets


def write_workbook(path: Path, findings: Mapping[str, Sequence[str]], listings: Sequence[Listing]) -> None:
    lines = [
        (question, line.striptags() if isinstance(line, Markup) else line)
        for question, answers in findings.items()
        for line in answers
    ]
    lines += [
        ("Cut short", f"The sheet {listing.title} has the first {SHEET_ROWS:,} rows. `gridlife export` has all.")
        for listing in listings
        if listing.rows > SHEET_ROWS
    ]
    sheets = [Sheet("Findings", ["Question", "Finding"], [18, 160], lines), *map(_sheet, listings)]
    with atomic_write(path) as file:
        write_sheets(sheets, file)


def _sheet(listing: Listing) -> Sheet:
    widths = [min(60, 2 + max(len(c.heading), *map(len, (c.texts or [""])[:200]))) for c in listing.columns]
    values = (c.values[:SHEET_ROWS].astype(object).where(c.values.notna(), None).tolist() for c in listing.columns)
    formats = {
        k: "0.0##%" for k, c in enumerate(listing.columns) if c.look == "n" and "%" in "".join((c.texts or [])[:200])
    }
    return Sheet(listing.title, [c.heading for c in listing.columns], widths, zip(*values, strict=True), formats)
