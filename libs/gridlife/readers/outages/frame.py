"""A log of outages to a frame in memory, by the same steps as an ingest."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gridlife.core.paths import located
from gridlife.outages.merging import OUTAGES, merge_outages
from gridlife.readers.dates import DateOrder
from gridlife.readers.findings import RowFindings
from gridlife.readers.numbers import Decimal
from gridlife.readers.options import OutageOptions, from_keywords
from gridlife.readers.outages.layout import plan_outages
from gridlife.readers.outages.parsing import LogDescription, judge_log, parse_outages
from gridlife.readers.rows import Counts, Reject, warn_of_rejects


@dataclass(frozen=True)
class Log:
    description: LogDescription
    counts: Counts
    rejects: list[Reject]
    outages: pa.Table


def as_outage_rows(merged: pd.DataFrame) -> pa.Table:
    """A column with no values has no type in pandas, and gets its own here."""
    columns = [
        pa.nulls(len(merged), f.type)
        if merged[f.name].isna().all()
        else pa.array(merged[f.name], f.type, from_pandas=True)
        for f in OUTAGES
    ]
    return pa.table(columns, schema=OUTAGES)


def read_log(path: Path, options: OutageOptions) -> Log:
    layout, findings = plan_outages(path, options), RowFindings()
    batches = list(parse_outages(layout, findings))
    description = judge_log(layout, findings)
    good = pa.concat_tables(rows for rows, _ in batches)
    merged, _ = merge_outages(good.to_pandas().assign(sequence=0))
    rejects = [reject for _, batch_rejects in batches for reject in batch_rejects]
    return Log(description, findings.counts + Counts(merged=len(good) - len(merged)), rejects, as_outage_rows(merged))


def read_outages(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    planned: Sequence[str] | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A log of outages, with the columns of the `outages` table, in order of component and start.

    Rows of one `event_id` are merged. An open outage has no `end_time`. `attrs` holds the counts of rows and the
    reader's notes, and rejected rows raise a warning. The keywords are the flags of `gridlife ingest outages`: for
    example `columns={"component_id": "Substation+Feeder", "start_time": "Date+Time"}`.
    """
    log = read_log(located(os.fspath(path)), from_keywords(OutageOptions, locals(), "read_outages"))
    warn_of_rejects(path, log.counts, log.rejects)
    frame = log.outages.to_pandas(coerce_temporal_nanoseconds=True)
    frame.attrs = {"timezone": log.description.timezone, "notes": log.description.notes, **log.counts.as_dict()}
    return frame
