"""Read NREL's WIND Toolkit as CSV. One row alternates names and values, and then a header gives heights and units."""

from gridlife.core.labels import squash
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect, Place, header_after, row_starting, zone_of_hours


def recognise(table: Table) -> Dialect | None:
    index = row_starting(table, "SiteID")
    if index is None:
        return None
    row = table.row(index)
    meta = {squash(row.cell(column)): row.cell(column + 1) for column in range(0, row.width, 2)}
    if not {"datatimezone", "latitude", "longitude"} <= meta.keys():
        return None
    return Dialect(
        "WIND Toolkit",
        header_after(table, index),
        place=Place.parse(table, meta["latitude"], meta["longitude"]),
        zone=zone_of_hours(table, meta["datatimezone"]),
    )
