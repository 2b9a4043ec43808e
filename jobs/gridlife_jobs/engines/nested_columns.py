"""Carries lists and structs from the JVM to Python as JSON.

Spark measures its Arrow batch after every row, and a nested column makes that far slower, even where it is null.
"""

import numpy as np
import pyarrow as pa
from pyarrow import json

_FORMAT = """map('timeZone', 'UTC', 'timestampFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX")"""


def packed(field: pa.Field) -> str:
    """Return the SQL that selects a column, as JSON if it is nested."""
    name = f"`{field.name}`"
    if not pa.types.is_nested(field.type):
        return name
    return f"CASE WHEN {name} IS NOT NULL THEN to_json(struct({name}), {_FORMAT}) END AS {name}"


def unpacked(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Parse the JSON columns of rows that were selected by `packed`, and give the rows this schema."""
    columns = [_parsed(rows[f.name], f) if pa.types.is_nested(f.type) else rows[f.name] for f in schema]
    return pa.table(columns, names=schema.names).cast(schema)


def _parsed(texts: pa.ChunkedArray, field: pa.Field) -> pa.Array | pa.ChunkedArray:
    if texts.null_count == len(texts):
        return pa.nulls(len(texts), field.type)
    lines = "\n".join(texts.drop_null().to_pylist()).encode()
    values = json.read_json(
        pa.BufferReader(lines),
        json.ReadOptions(use_threads=False, block_size=len(lines) + 1),
        json.ParseOptions(explicit_schema=pa.schema([field])),
    )[field.name]
    # Spread the parsed values out again, with nulls between them.
    is_valid = texts.is_valid().to_numpy()
    return values.take(pa.array(np.cumsum(is_valid) - 1, mask=~is_valid))
