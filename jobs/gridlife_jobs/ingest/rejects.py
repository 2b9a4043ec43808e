"""The `rejects` table."""

from collections.abc import Collection, Iterable

import pyarrow as pa

from gridlife_jobs.ingest.tables import REJECTS
from gridlife_jobs.lake.data_files import without_sources, write_data_files
from gridlife_jobs.lake.lake import Lake


def replace_rejects(lake: Lake, source_ids: Collection[int], rows: Iterable[pa.Table]) -> None:
    """Make `rows` all the rejects of these sources. The table is left alone if they have none and had none."""
    folder, stored = lake.run_folder(REJECTS), lake.files(REJECTS)
    staying = [kept for file in stored for kept in without_sources(REJECTS, source_ids, folder, file)]
    added = [*set(staying).difference(stored), *write_data_files(folder, REJECTS, rows)]
    removed = list(set(stored).difference(staying))
    if added or removed or not lake.has(REJECTS):
        lake.swap_files(REJECTS, added, removed)
