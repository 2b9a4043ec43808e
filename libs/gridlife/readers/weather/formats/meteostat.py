"""Read Meteostat's hourly columns, whose names state no units. Wind is in km/h, at 10 m."""

from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect


def recognise(table: Table) -> Dialect | None:
    for index, row in enumerate(table.head[:10]):
        names = set(map(squash, row.cells))
        if "wspd" in names and len(names & {"dwpt", "rhum", "prcp", "wpgt", "tsun", "coco"}) > 1:
            labels = {"wspd": "wind speed (km/h)", "temp": "temperature (C)"}
            notes = [Note("wind_in_km_h", "These are Meteostat's columns, so the wind was read as km/h.")]
            return Dialect("Meteostat", Header.at(table, index), labels, wind_height_m=10.0, notes=notes)
    return None
