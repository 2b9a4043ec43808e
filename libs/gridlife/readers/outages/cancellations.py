"""Recognise a list of cancellations, which needs only each event's id and its status."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridlife.readers.headers import Header
from gridlife.readers.opening import NoHeaderError
from gridlife.readers.options import OutageOptions
from gridlife.readers.outages.names import FIELDS
from gridlife.readers.outages.withdrawals import cancelled_rows, status_columns
from gridlife.readers.table import Table

_FIELDS = replace(FIELDS, required=[["event_id"]])


def cancellations_header(table: Table, options: OutageOptions) -> Header:
    """Return the header of a list of cancellations.

    A file with more columns may be a log whose headers are not known, so all its first rows must be cancelled.
    """
    header = _FIELDS.header_in(table, options)
    options = options_for_cancellations(header, options)
    columns = FIELDS.columns_in(header, options, lambda _: None)  # the plan asks about any doubt
    rows = [row for row in table.head if row.line >= header.first_data_line and row.width]
    is_cancelled = np.zeros(len(rows), bool)
    for column in status_columns(header, columns, options):
        is_cancelled |= cancelled_rows(header.names[column], pa.array([row.cell(column) for row in rows], pa.string()))
    if not is_cancelled.any() or (len(header.names) > 2 and not is_cancelled.all()):
        raise NoHeaderError(f"{table.path}: not a list of cancellations.")
    return header


def options_for_cancellations(header: Header, options: OutageOptions) -> OutageOptions:
    """Drop the flags for columns that the list lacks, since it may share its flags with whole logs."""
    columns = {name: wanted for name, wanted in options.columns.items() if not wanted or header.find(wanted)}
    return options.model_copy(update={"columns": columns, "planned": ()})
