"""Counts how a site's rows differ between the files that an ingest removes and those that it adds."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gridlife.core.quantities import QUANTITIES
from gridlife_jobs.ingest.summary import Changes
from gridlife_jobs.lake.data_files import DataFile, check_all_read, total_rows
from gridlife_jobs.lake.weather_windows import read_window, window_edges


def count_changes(removed: Sequence[DataFile], added: Sequence[DataFile]) -> Changes:
    """Count the rows that are added, changed and removed when one site's files replace others."""
    rows_before = total_rows(removed)
    rows_after = total_rows(added)
    if not rows_before or not rows_after:
        return Changes(added=rows_after, removed=rows_before)
    shared = 0
    changed = 0
    rows_read = 0
    columns = ["time", *QUANTITIES]
    for start_us, stop_us in window_edges([*removed, *added]):
        before = read_window(removed, columns, start_us, stop_us)
        after = read_window(added, columns, start_us, stop_us)
        rows_read += sum(len(rows) for rows in (before, after) if rows is not None)
        if before is None or after is None:
            continue
        old_positions, new_positions = _same_times(before, after)
        differs = np.zeros(len(old_positions), bool)
        for name in QUANTITIES:
            old_values = before[name].to_numpy()[old_positions]
            new_values = after[name].to_numpy()[new_positions]
            both_missing = np.isnan(old_values) & np.isnan(new_values)
            differs |= (old_values != new_values) & ~both_missing
        shared += len(old_positions)
        changed += int(differs.sum())
    check_all_read([*removed, *added], rows_read)
    return Changes(added=rows_after - shared, changed=changed, removed=rows_before - shared)


def _same_times(before: pa.Table, after: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions, in each of two tables that are in order of time, of the times that both have."""
    old_us = before["time"].cast(pa.int64()).to_numpy()
    new_us = after["time"].cast(pa.int64()).to_numpy()
    # Another tool may have repeated a time, so its k-th old row is paired with its k-th new one.
    occurrence = np.arange(len(old_us)) - np.searchsorted(old_us, old_us)
    new_positions = np.searchsorted(new_us, old_us) + occurrence
    is_shared = new_positions < np.searchsorted(new_us, old_us, "right")
    return np.flatnonzero(is_shared), new_positions[is_shared]
