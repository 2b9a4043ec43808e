"""Results on standard output: as text for people, or as JSON."""

import datetime as dt
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from gridlife_jobs.presentation.table_formats import json_records

if TYPE_CHECKING:
    import pyarrow as pa


MOST_ROWS = 20


def dump_json(content: Mapping[str, Any]) -> None:
    print(
        json.dumps(
            content, indent=2, default=lambda value: value.isoformat() if isinstance(value, dt.date) else str(value)
        )
    )


def records_of(rows: "pa.Table") -> list[dict[str, Any]]:
    return list(json_records(rows.schema, [rows]))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that never cut an id short. A heading that starts with > is set to the right."""
    cells = [
        [heading.lstrip(">") for heading in headings],
        *(["" if cell is None else str(cell) for cell in row] for row in rows),
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padding = (" " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True))
        print(
            "  ".join(
                pad + cell if h.startswith(">") else cell + pad
                for h, pad, cell in zip(headings, padding, row, strict=True)
            ).rstrip()
        )


def print_more(total: int, where: str) -> None:
    if total > MOST_ROWS:
        print(f"... and {total - MOST_ROWS:,} more: {where}")
