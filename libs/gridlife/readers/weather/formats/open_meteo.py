"""Read Open-Meteo's files, which have two rows of metadata and then a header with heights and units.

Every stamp has the one stated offset, summer or winter. Radiation is the mean of the hour that ends.
"""

from gridlife.readers.numbers import loose_number
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect, Place, header_after, pairs, row_starting, zone_of_hours


def recognise(table: Table) -> Dialect | None:
    index = row_starting(table, "latitude", "longitude", "elevation", "utc_offset_seconds")
    if index is None:
        return None
    meta = pairs(table, index)
    return Dialect(
        "Open-Meteo",
        header_after(table, index + 1),
        place=Place.parse(table, meta["latitude"], meta["longitude"], meta["elevation"]),
        zone=zone_of_hours(table, str(loose_number(meta["utcoffsetseconds"]) / 3600)),
        sun_offset_s=-1800.0,
    )
