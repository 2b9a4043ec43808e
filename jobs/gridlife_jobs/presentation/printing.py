"""Results on standard output: as text for people, or as JSON."""

import datetime as dt
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from gridlife_jobs.presentation.table_formats import json_records

if TYPE_CHECKING:
    import pyarrow as pa


MOST_ROWS = 20
#: By heading, a function of the record, or a template that is left empty where a value is missing.
Columns = dict[str, str | Callable[[Any], object]]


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
        aligned = zip(headings, padding, row, strict=True)
        print("  ".join(pad + cell if h.startswith(">") else cell + pad for h, pad, cell in aligned).rstrip())


def print_records(records: Iterable[Mapping[str, Any]], columns: Columns) -> None:
    def cell(record: Mapping[str, Any], show: str | Callable[[Any], object]) -> object:
        if callable(show):
            return show(record)
        values = (record[name] for name in re.findall(r"{(\w+)", show))
        return "" if any(value is None or value != value for value in values) else show.format(**record)

    print_table(list(columns), ([cell(record, show) for show in columns.values()] for record in records))


def print_more(total: int, where: str) -> None:
    if total > MOST_ROWS:
        print(f"... and {total - MOST_ROWS:,} more: {where}")
