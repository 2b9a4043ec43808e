"""Carrying a converter's results into a new run, where nothing that they came from has changed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gridlife_jobs.common.digests import digest_of
from gridlife_jobs.engines.dask import Mapper
from gridlife_jobs.fleet.converters import Converter
from gridlife_jobs.fleet.dependencies import site_digests
from gridlife_jobs.fleet.telemetry import with_own_records
from gridlife_jobs.ingest.tables import CONVERTERS
from gridlife_jobs.lake.data_files import DataFile, ResultFolder, read_batches
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import TABLES


def shared_digest(inputs: Mapping[str, str]) -> str:
    """Digest those of a job's inputs that bear on every converter alike."""
    return digest_of([inputs.get(name) for name in ("code", "settings", "catalog", "forecast", "mlflow")])


def read_fleet(
    lake: Lake, inputs: Mapping[str, str], more_inputs: Callable[[Converter], Any] = lambda _: None
) -> pa.Table:
    """Return the converters in order of site, each with its `inputs_digest`."""
    fleet = with_own_records(lake, lake.read(CONVERTERS).drop_columns(list(CONVERTERS.internal)))
    fleet = fleet.sort_by([(name, "ascending") for name in ("site_id", "power_site_id", "converter_id")])
    sites = site_digests(lake)
    shared = shared_digest(inputs)
    digests = []
    for batch in fleet.to_batches(50_000):
        for row in batch.to_pylist():
            weather = sites.get(row["site_id"])
            telemetry = sites.get(row["power_site_id"])
            digests.append(digest_of([shared, row, weather, telemetry, more_inputs(row)]))
    return fleet.append_column("inputs_digest", pa.array(digests, pa.string()))


def split_fleet(lake: Lake, summary: Table, study: str, fleet: pa.Table, reuse: bool) -> tuple[pa.Table, pa.Table]:
    """Return the converters to compute, and the rows of `summary` that still hold for the others."""
    earlier = lake.read(summary, study) if reuse else summary.schema.empty_table()
    holds = pc.is_in(earlier["inputs_digest"], fleet["inputs_digest"].combine_chunks())
    kept = earlier.filter(pc.and_(holds, earlier["error"].is_null())).drop_columns(["study", "run_id"])
    is_kept = pc.is_in(fleet["converter_id"], kept["converter_id"].combine_chunks())
    return fleet.filter(pc.invert(is_kept)), kept


def carry_over(
    lake: Lake, tables: Sequence[Table], kept: pa.Table, folder: ResultFolder, mapper: Mapper
) -> list[dict[str, DataFile]]:
    """Copy the kept converters' rows under the new run's id, and return the files that were written."""
    files: list[tuple[str, DataFile]] = []
    if len(kept):
        for table in tables:
            files += [(table.name, file) for file in lake.files(table, folder.study)]
    return list(mapper(_copy, (kept["converter_id"].combine_chunks(), folder), files))


def _copy(shared: tuple[pa.Array, ResultFolder], task: tuple[str, DataFile]) -> dict[str, DataFile]:
    """Copy the rows of some converters out of one file, on a worker."""
    kept_ids, folder = shared
    table_name, file = task
    table = TABLES[table_name]
    rows = pa.concat_tables([table.schema.empty_table(), *read_batches(file, table)])
    # The lookup table is made from the file's few ids, since the fleet has many.
    file_ids = kept_ids.filter(pc.is_in(kept_ids, pc.unique(rows["converter_id"])))
    kept = rows.filter(pc.is_in(rows["converter_id"], file_ids))
    return folder.write({table: kept.drop_columns(["study", "run_id"])})
