"""Read typical years and hourly series from the European Commission's PVGIS, as CSV or JSON. Times are UTC.

An hourly series gives irradiance on the array's plane. That is GHI if the plane is level.
"""

import datetime as dt
import json
from dataclasses import replace
from pathlib import Path

from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.readers.byte_streams import whole_text
from gridlife.readers.headers import Header
from gridlife.readers.numbers import loose_number
from gridlife.readers.table import MemoryTable, Row, Table
from gridlife.readers.weather.dialect import Dialect, Place, header_after

_LABELS = {"G(h)": "ghi (W/m2)", "T2m": "temperature at 2m (C)", "WS10m": "wind speed at 10m (m/s)"}


def recognise(table: Table) -> Dialect | None:
    meta = {}
    for row in table.head[:12]:
        name, _, value = ",".join(row.cells[: row.width]).partition(":")
        meta[squash(name)] = value.strip(", \t")
    if "latitudedecimaldegrees" not in meta:
        return None
    place = Place.parse(
        table, meta["latitudedecimaldegrees"], meta.get("longitudedecimaldegrees", ""), meta.get("elevationm", "")
    )
    index = next((k for k, row in enumerate(table.head) if squash(row.cell(0)).startswith("time")), len(table.head))
    slope_deg = loose_number(meta.get("slope", "").partition(" ")[0])
    offset_h = loose_number(meta.get("irradiancetimeoffseth", "0"))
    dialect = _dialect(header_after(table, index - 1), place, slope_deg, offset_h)
    return replace(dialect, footer=r"[A-Za-z][\w()]*: .*|PVGIS \(c\).*")


def from_json(path: Path) -> Dialect:
    text = whole_text(path)
    try:
        content = json.loads(text)
        location = content["inputs"]["location"]
        outputs = content["outputs"]
        records = outputs.get("tmy_hourly") or outputs["hourly"]
        names = list(records[0])
        rows = [Row(line, [str(record.get(name, "")) for name in names]) for line, record in enumerate(records, 1)]
        slope = content["inputs"].get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
        where = [str(location[key]) for key in ("latitude", "longitude", "elevation")]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError(
            f"{path}: the only JSON that gridlife reads is PVGIS's hourly data. Save this as CSV."
        ) from None
    table = MemoryTable(path, rows)
    offset_h = loose_number(str(location.get("irradiance_time_offset") or 0))
    return _dialect(Header(table, 0, names, names, 1), Place.parse(table, *where), loose_number(str(slope)), offset_h)


def _dialect(header: Header, place: Place, slope_deg: float, offset_h: float) -> Dialect:
    is_typical = header.find("G(h)") is not None
    has_plane = header.find("G(i)") is not None
    has_ghi = is_typical or (slope_deg == 0 and has_plane)
    notes = []
    if not (has_ghi or has_plane):
        notes.append(
            Note(
                "irradiance_components_unused",
                "The irradiance is given as components, which were not read. Ask PVGIS for it without them.",
            )
        )
    return Dialect(
        "PVGIS",
        header,
        labels={**_LABELS, "G(i)": "ghi (W/m2)" if has_ghi else "poa (W/m2)"},
        place=place,
        zone=dt.UTC,
        sun_offset_s=3600 * offset_h,
        typical_year="yes" if is_typical else "no",
        notes=notes,
    )
