"""The report's tables for Excel, with their figures unrounded."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.presentation.blocks import Listing
from gridlife_jobs.presentation.table_formats import SHEET_ROWS, Sheet, write_sheets


def write_workbook(path: Path, findings: Mapping[str, Sequence[str]], listings: Sequence[Listing]) -> None:
    """Write a sheet of the findings, and a sheet for each listing."""
    lines = []
    for question, answers in findings.items():
        for line in answers:
            text = line.striptags() if isinstance(line, Markup) else line
            lines.append((question, text))
    lines += [
        ("Cut short", f"The sheet {listing.title} has the first {SHEET_ROWS:,} rows. `gridlife export` has all.")
        for listing in listings
        if listing.rows > SHEET_ROWS
    ]
    sheets = [Sheet("Findings", ["Question", "Finding"], [18, 160], lines), *map(_sheet, listings)]
    with atomic_write(path) as file:
        write_sheets(sheets, file)


def _sheet(listing: Listing) -> Sheet:
    """Return a listing as a sheet. A column's first 200 texts set its width, and show whether it is in percent."""
    widths = []
    values = []
    formats = {}
    for k, column in enumerate(listing.columns):
        sample = (column.texts or [])[:200]
        longest = max(len(text) for text in [column.heading, *sample])
        widths.append(min(60, 2 + longest))
        values.append(column.values[:SHEET_ROWS].astype(object).where(column.values.notna(), None).tolist())
        if column.look == "n" and any("%" in text for text in sample):
            formats[k] = "0.0##%"
    headings = [column.heading for column in listing.columns]
    return Sheet(listing.title, headings, widths, zip(*values, strict=True), formats)
