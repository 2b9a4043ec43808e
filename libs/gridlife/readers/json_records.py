"""Read JSON records as a table: a list of objects, one object a line, or an object that holds such a list."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridlife.core.errors import InputError
from gridlife.core.limits import MAX_COLUMNS
from gridlife.readers.byte_streams import whole_text
from gridlife.readers.table import MemoryTable, Row

#: GeoJSON, ArcGIS and other services keep a record's values under one of these.
_WRAPPERS = {"properties", "attributes", "fields"}
_MOST_CELLS = 50_000_000


def is_json(start: bytes) -> bool:
    text = start[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").translate(None, b" \r\n\t")
    return text.startswith((b'{"', b"[{", b"[]", b"{}"))


def read_records(path: Path, encoding: str | None) -> MemoryTable:
    """Read the records. The names stand on line 0, so that a line is a record's number.

    Numbers stay as they were written.
    """
    text = whole_text(path, encoding)
    try:
        records = [dict(_cells(record)) for record in _records(path, list(_documents(text)))]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > MAX_COLUMNS or len(names) * len(records) > _MOST_CELLS:
        raise InputError(f"{path}: over the limit of {MAX_COLUMNS:,} columns or {_MOST_CELLS:,} cells. Save it as CSV.")
    rows = (Row(line, [record.get(name, "") for name in names]) for line, record in enumerate(records, 1))
    return MemoryTable(path, [Row(0, names), *rows])


def _unambiguous(number: str) -> str:
    """Add a zero to a number with three decimals, so that 1.234 cannot pass for over a thousand."""
    return number + "0" if number[-4:-3] == "." else number


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_int=str, parse_float=_unambiguous, strict=False)
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
        else:
            document, at = decoder.raw_decode(text, at)
            yield document


def _records(path: Path, documents: list[Any]) -> list[Any]:
    if len(documents) == 1 and isinstance(documents[0], dict):
        lists = dict(_lists_in(documents[0]))
        if len(lists) > 1:
            raise InputError(f"{path}: {' and '.join(map(repr, lists))} could each hold the records. Save one alone.")
        documents = list(lists.values()) or documents
    records = []
    for document in documents:
        records += document if isinstance(document, list) else [document]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{path}: gridlife reads JSON only as records, each an object with the same keys.")
    return records


def _lists_in(document: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    """Yield each list of objects in a document, at any depth, with its key."""
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _lists_in(value)
        elif isinstance(value, list) and value and isinstance(value[0], dict) and key not in ("fields", "links"):
            yield key, value


def _cells(record: dict[str, Any], before: str = "") -> Iterator[tuple[str, str]]:
    """Flatten a record into names and texts. The names of nested values are joined by dots."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _cells(value, before if key in _WRAPPERS else f"{before}{key}.")
        elif key != "coordinates":
            if value is None:
                text = ""
            elif isinstance(value, str):
                text = value
            else:
                text = json.dumps(value)
            yield (before + key).encode(errors="replace").decode(), text.encode(errors="replace").decode()
