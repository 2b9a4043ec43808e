"""Fills in the columns that `outage_files` gained in format 2."""

from collections import defaultdict

from gridlife.core.coverage import NO_COVERAGE, Coverage
from gridlife_jobs.ingest.outage_logs import component_hashes, give_networks
from gridlife_jobs.ingest.tables import OUTAGE_FILES, OUTAGE_ROWS
from gridlife_jobs.lake.data_files import as_datetime, as_microseconds
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.migrations.old_sources import records_of


def describe_logs(lake: Lake) -> None:
    """Work out each log's span, rank and network from its stored rows."""
    records = records_of(lake, OUTAGE_FILES)
    if all(record["rank"] is not None for record in records):
        return
    extents: dict[int, Coverage] = defaultdict(lambda: NO_COVERAGE)
    components = defaultdict[int, set[str]](set)
    for rows in lake.scan(OUTAGE_ROWS):
        wanted = [("start_time", "min"), ("start_time", "max"), ("component_id", "distinct")]
        for seen in rows.group_by("source_id").aggregate(wanted).to_pylist():
            first_us = as_microseconds(seen["start_time_min"])
            last_us = as_microseconds(seen["start_time_max"])
            extents[seen["source_id"]] = extents[seen["source_id"]].joined(Coverage(first_us, last_us, first_us))
            components[seen["source_id"]].update(seen["component_id_distinct"])
    for record in records:
        extent = extents.get(record["source_id"], Coverage(0, 0, 0))
        record |= {
            "kept_rows": 0,
            "first_time": as_datetime(extent.first_us),
            "last_time": as_datetime(extent.last_us),
            "covered_us": list(extent),
            "last_covered_us": list(extent),
            "saved_s": 0.0,
            "rank": record["sequence"],
            "top_rank": record["sequence"],
            "component_hashes": component_hashes(components[record["source_id"]]),
        }
    give_networks(records)
    lake.replace(OUTAGE_FILES, records)
