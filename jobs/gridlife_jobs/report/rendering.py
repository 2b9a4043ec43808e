"""Blocks as one HTML page that needs no network."""

import base64
import gzip
import json
import re
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from gridlife_jobs.presentation.blocks import Column, Listing
from gridlife_jobs.presentation.plots import as_uri

#: Rows shown at a time, and rows that a table carries. The workbook has the rest.
PAGE_ROWS = 20
MOST_ROWS = 200_000


def rendered(**content: Any) -> str:
    loader = PackageLoader("gridlife_jobs.report", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters.update(as_uri=as_uri, packed=_packed, on_page=_on_page, kind=lambda block: type(block).__name__)
    environment.filters["with_code"] = _with_code
    return environment.get_template("page.html").render(content, page_rows=PAGE_ROWS, most_rows=MOST_ROWS)


def _with_code(line: str) -> Markup:
    """Notes are also printed in the terminal, where backticks mark a command or a column."""
    return Markup(re.sub(r"`([^`<>]+)`", r"<code>\1</code>", str(escape(line))))


def _on_page(listing: Listing) -> list[Column]:
    return [column for column in listing.columns if column.texts is not None]


def _packed(listing: Listing) -> str:
    """Every row, for the script to sort and search. As markup, 200,000 rows would fill 60 MB and stall the browser."""
    columns = [
        {"texts": (c.texts or [])[:MOST_ROWS], "keys": _keys(c) if c.look == "n" else None} for c in _on_page(listing)
    ]
    return base64.b64encode(gzip.compress(json.dumps(columns, separators=(",", ":")).encode(), 6, mtime=0)).decode()


def _keys(column: Column) -> list[float | None]:
    """To five digits, which pack far smaller than all."""
    values = np.clip(column.values.to_numpy()[:MOST_ROWS], -1e300, 1e300).tolist()
    return [float(f"{value:.5g}") if value == value else None for value in values]
