"""Read NREL's National Solar Radiation Database, whose files have two rows of metadata and then a header.

`Time Zone` is that of the stamps; `Local Time Zone` only describes the place. Wind is at 2 m.
"""

from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect, Place, header_after, pairs, zone_of_hours

_WITH_UNITS = {"GHI": "ghiunits", "Temperature": "temperatureunits", "Wind Speed": "windspeedunits"}


def recognise(table: Table) -> Dialect | None:
    for index in range(min(len(table.head), 10)):
        meta = pairs(table, index)
        if {"source", "latitude", "longitude", "timezone"} <= meta.keys():
            return Dialect(
                "NSRDB",
                header_after(table, index + 1),
                labels={name: f"{name} ({meta[key]})" for name, key in _WITH_UNITS.items() if meta.get(key)},
                place=Place.parse(table, meta["latitude"], meta["longitude"], meta.get("elevation", "")),
                zone=zone_of_hours(table, meta["timezone"]),
                wind_height_m=2.0,
                typical_year="if years mix",
            )
    return None
