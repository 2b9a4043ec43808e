"""How a site's rows differ between the files that an ingest removes and those that it adds."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gridlife.core.quantities import QUANTITIES
from gridlife_jobs.ingest.summary import Changes
from gridlife_jobs.lake.data_files import DataFile, check_all_read
from gridlife_jobs.lake.weather_windows import read_window, window_edges


def count_changes(removed: Sequence[DataFile], added: Sequence[DataFile]) -> Changes:
    rows_before, rows_after = (sum(file.rows for file in files) for files in (removed, added))
    if not rows_before or not rows_after:
        return Changes(added=rows_after, removed=rows_before)
    shared = changed = rows_read = 0
    for edges in window_edges([*removed, *added]):
        before, after = (read_window(files, ["time", *QUANTITIES], *edges) for files in (removed, added))
        rows_read += sum(len(rows) for rows in (before, after) if rows)
        if before and after:
            old, new = _same_times(before, after)
            differs = np.zeros(len(old), bool)
            for name in QUANTITIES:
                old_values, new_values = before[name].to_numpy()[old], after[name].to_numpy()[new]
                differs |= (old_values != new_values) & ~(np.isnan(old_values) & np.isnan(new_values))
            shared += len(old)
            changed += int(differs.sum())
    check_all_read([*removed, *added], rows_read)
    return Changes(rows_after - shared, changed, rows_before - shared)


def _same_times(before: pa.Table, after: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the rows that both have. Both are in order, and another tool may have repeated a time."""
    old_us, new_us = (rows["time"].cast(pa.int64()).to_numpy() for rows in (before, after))
    repeat = np.arange(len(old_us)) - np.searchsorted(old_us, old_us)
    new = np.searchsorted(new_us, old_us) + repeat
    is_shared = new < np.searchsorted(new_us, old_us, "right")
    return np.flatnonzero(is_shared), new[is_shared]
