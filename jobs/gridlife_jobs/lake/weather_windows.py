"""A site's stored weather, read a window of time at a time so that memory does not grow with the record."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridlife.core.paths import opened_parquet
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.data_files import WINDOW_ROWS, DataFile
from gridlife_jobs.lake.schema import TIME

_NS_PER_TICK = {"ms": 1_000_000, "us": 1000, "ns": 1}


def window_edges(files: Sequence[DataFile]) -> list[tuple[int, int]]:
    """Half-open stretches of time that hold about WINDOW_ROWS of these files' rows each, if each file is even."""
    starts, ends = np.array([(file.span_us[0], file.span_us[1] + 1) for file in files]).T
    rows = np.array([file.rows for file in files])
    knots = np.union1d(starts, ends)
    rate = np.zeros(len(knots))
    np.add.at(rate, np.searchsorted(knots, starts), rows / (ends - starts))
    np.subtract.at(rate, np.searchsorted(knots, ends), rows / (ends - starts))
    before = np.append(0, np.cumsum(np.maximum(np.cumsum(rate)[:-1], 0) * np.diff(knots)))
    cuts = np.interp(np.linspace(0, before[-1], -(-rows.sum() // WINDOW_ROWS) + 1)[1:-1], before, knots)
    return list(pairwise(np.unique([knots[0], *cuts.astype(np.int64), knots[-1]]).tolist()))


def read_between(file: DataFile, columns: Sequence[str], start_us: int, stop_us: int) -> Iterator[pa.Table]:
    """A weather file's rows from `start_us` up to `stop_us`, a row group at a time."""
    first_us, last_us = file.span_us
    if last_us < start_us or first_us >= stop_us:
        return
    with opened_parquet(file.path, coerce_int96_timestamp_unit="us") as parquet:
        for group in range(parquet.num_row_groups):
            first_us, last_us = _group_span_us(parquet, group) or file.span_us
            if last_us < start_us or first_us >= stop_us:
                continue
            rows = _with_columns(parquet.read_row_group(group, columns, use_threads=False), columns)
            rows = rows.set_column(rows.schema.get_field_index("time"), "time", rows["time"].cast(TIME))
            if first_us < start_us or last_us >= stop_us:
                time_us = rows["time"].cast(pa.int64())
                rows = rows.filter(pc.and_(pc.greater_equal(time_us, start_us), pc.less(time_us, stop_us)))
            yield rows


def _group_span_us(parquet: pq.ParquetFile, group: int) -> tuple[int, int] | None:
    """The times of a row group, if its statistics give them. Each engine writes those in a unit of its own choice."""
    known = parquet.metadata.row_group(group).column(parquet.schema.names.index("time")).statistics
    if not known or not known.has_min_max or known.physical_type != "INT64":
        return None
    tick_ns = _NS_PER_TICK[parquet.schema_arrow.field("time").type.unit]
    return known.min_raw * tick_ns // 1000, known.max_raw * tick_ns // 1000


def _with_columns(rows: pa.Table, columns: Sequence[str]) -> pa.Table:
    """A file of an earlier release, or of another tool, may lack columns, and fields of `merged_from`."""
    if rows.column_names == list(columns) and "merged_from" not in columns:
        return rows
    schema = pa.schema(map(WEATHER.schema.field, columns))
    return pa.table(
        [rows[f.name] if f.name in rows.column_names else pa.nulls(len(rows), f.type) for f in schema], columns
    ).cast(schema)


def read_window(files: Sequence[DataFile], columns: Sequence[str], start_us: int, stop_us: int) -> pa.Table | None:
    """These files' rows from `start_us` up to `stop_us`, in order of time; None if there are none."""
    ordered = sorted(files, key=lambda file: file.span_us)
    parts = [rows for file in ordered for rows in read_between(file, columns, start_us, stop_us) if len(rows)]
    if not parts:
        return None
    rows = pa.concat_tables(parts).combine_chunks()
    time_us = rows["time"].cast(pa.int64()).to_numpy()
    return rows if (time_us[1:] >= time_us[:-1]).all() else rows.take(np.argsort(time_us, kind="stable"))
