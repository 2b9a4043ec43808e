"""Read NASA POWER point data, which has a block of metadata and then a header. Missing is -999.

Stamps name the hour that starts, in UTC or in local solar time, which POWER takes as a whole number of hours.
"""

import datetime as dt
import re

from gridlife.core.errors import InputError
from gridlife.core.quantities import GHI
from gridlife.core.zones import fixed_zone
from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.units import Unit
from gridlife.readers.weather.dialect import Dialect, Place, row_starting

_IRRADIANCE = "ALLSKY_SFC_SW_DWN"
_HOURLY_UNITS = {"Wh/m^2": 1.0, "W/m^2": 1.0, "MJ/hr": 1e6 / 3600, "MJ/m^2/hr": 1e6 / 3600}


def recognise(table: Table) -> Dialect | None:
    end = row_starting(table, "END HEADER")
    if end is None:
        bare = row_starting(table, "YEAR", "MO", "DY", "HR")
        if bare is None:
            return None
        return Dialect("NASA POWER", Header.at(table, bare), labels={_IRRADIANCE: "ghi"}, sun_offset_s=1800.0)
    header = Header.at(table, end + 1)
    if header.find("HR") is None:
        kind = "monthly" if header.find("JAN") else "daily"
        raise InputError(
            f"{table.path}: this NASA POWER file holds {kind} means, which show no thermal cycles. "
            "Download hourly data."
        )
    text = "\n".join(",".join(row.cells[: row.width]) for row in table.head[:end])
    where = re.search(r"Latitude\s+(\S+)\s+Longitude\s+(\S+)", text, re.IGNORECASE)
    if not where:
        raise InputError(f"{table.path}: the NASA POWER header has lost its 'Location' line.")
    elevation = re.search(r"= (\S+) meters", text)
    place = Place.parse(table, where[1], where[2], elevation[1] if elevation else "")
    is_solar_time = re.search(r"\bin LST\b", text)
    units = {}
    stated = re.search(rf"^{_IRRADIANCE}\s.*\((.*)\)", text, re.MULTILINE)
    if stated:
        if stated[1] not in _HOURLY_UNITS:
            raise InputError(f"{table.path}: {_IRRADIANCE} is in {stated[1]}. Download it in Wh/m^2.")
        units[GHI] = Unit(stated[1], _HOURLY_UNITS[stated[1]])
    return Dialect(
        "NASA POWER",
        header,
        labels={_IRRADIANCE: "ghi"},
        units=units,
        place=place,
        zone=fixed_zone(round((place.longitude or 0) / 15)) if is_solar_time else dt.UTC,
        sun_offset_s=1800.0,
    )
