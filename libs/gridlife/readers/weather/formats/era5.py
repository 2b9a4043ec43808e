"""Read ERA5 time series from the Climate Data Store. Times are UTC.

Temperature is in kelvin, wind is in components, and radiation is joules over the hour that ends.
"""

import datetime as dt

from gridlife.core.errors import InputError
from gridlife.core.quantities import GHI
from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.dialect import Dialect, WindComponents, row_starting

_VARIABLES = {"t2m", "ssrd", "u10", "v10", "u100", "v100"}


def recognise(table: Table) -> Dialect | None:
    index = row_starting(table, "valid_time")
    if index is None:
        return None
    header = Header.at(table, index)
    columns = {name.lower(): column for column, name in enumerate(header.names) if name.lower() in _VARIABLES}
    if not columns:
        return None
    heights = [height for height in (100, 10) if {f"u{height}", f"v{height}"} <= columns.keys()]
    if not heights and not columns.keys() & {"t2m", "ssrd"}:
        raise InputError(
            f"{table.path}: this ERA5 file has only {' and '.join(columns)}. Wind speed needs u and v at one height, "
            "temperature needs t2m, and irradiance needs ssrd. Download those."
        )
    components = None
    if heights:
        height = heights[0]
        components = WindComponents(columns[f"u{height}"], columns[f"v{height}"], float(height))
    return Dialect(
        "ERA5",
        header,
        labels={"t2m": "temperature at 2m (K)", "ssrd": "ghi"},
        units={GHI: Unit("J/m2 an hour", 1 / 3600)},
        wind_components=components,
        zone=dt.UTC,
        sun_offset_s=-1800.0,
    )
