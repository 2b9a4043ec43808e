"""Read the files of NREL's Measurement and Instrumentation Data Center.

The clock's header is its zone, which is always standard time.
Raw files give Year, DOY and the clock as HHMM, and may have more cells than names. Missing is -7999.
"""

import re
from dataclasses import replace

from gridlife.core.labels import squash
from gridlife.core.limits import MAX_COLUMNS
from gridlife.core.notes import Note
from gridlife.core.zones import fixed_zone
from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect
from gridlife.readers.weather.names import role_of

_ZONE_HOURS = {"est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10}
_GHI = re.compile(r"global(horiz(ontal)?|psp|cmp?\d+|li200)?(?P<mount>platform|tracker)?(ventcor|cor)?wm2")


def recognise(table: Table) -> Dialect | None:
    for index, row in enumerate(table.head[:10]):
        clock = next((column for column, cell in enumerate(row.cells) if squash(cell) in _ZONE_HOURS), None)
        roles = set(map(role_of, row.cells))
        if clock is None or not roles & {"date", "day_of_year"}:
            continue
        header = Header.at(table, index)
        mounts = {}
        for name in header.names:
            match = _GHI.fullmatch(squash(name))
            if match:
                mounts[name] = match["mount"]
        passed_over = []
        if "platform" in mounts.values():
            passed_over = [name for name, mount in mounts.items() if mount == "tracker"]
        return Dialect(
            "MIDC",
            header if "date" in roles else replace(header, widest=MAX_COLUMNS),
            labels={name: "" if name in passed_over else "ghi (W/m2)" for name in mounts},
            roles={"time" if "date" in roles else "hhmm": clock},
            zone=fixed_zone(_ZONE_HOURS[squash(row.cells[clock])]),
            notes=[
                Note(
                    "column_chosen",
                    f"The platform's pyranometer is read, not {name!r}. Give --column to choose another.",
                )
                for name in passed_over
            ],
        )
    return None
