"""Read a table of load, which may be per unit or in MW, and for the system, by area or by bus."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridlife.adequacy.grid import Grid, Series, plain_id
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.labels import squash, unbracketed
from gridlife.core.notes import Note
from gridlife.core.phrases import counted
from gridlife.readers.grids.load_years import LoadYears, as_years
from gridlife.readers.grids.sheet import Sheet, read_whole_sheet
from gridlife.readers.grids.timeline import Timeline, new_year_h, role_of, timeline_of
from gridlife.readers.headers import listed
from gridlife.readers.units import Unit, stated_unit

_WANTED = "`time` with `load_mw`, `load_pu`, or a column for each bus or area"
_TO_MW = {"mwh?": Unit("MW"), "kwh?": Unit("kW", 1e-3), "gwh?": Unit("GW", 1e3), "pu": Unit("pu")}
_LOAD = re.compile(r"(system|total)?(load|demand)(pu|[kmg]wh?)?|[kmg]w")
_OF_YEAR = re.compile(r"(?:load|demand)?(?:pu|[kmg]w)?((?:19|20|21)\d\d)(?:pu|[kmg]w)?")
_PLACE = re.compile(r"(?:load[\s_]*)?(bus|node|area|zone|region)?[\s_]*(.*?)(?:[\s_]+[kmg]w)?", re.IGNORECASE)
#: A load that is this many times the case's own is in another unit.
_ABSURD_RATIO = 50


class CaseLoad(NamedTuple):
    """This is each bus's load and area, as the case itself gives them."""

    mw: Floats
    areas: Sequence[str]


class _Place(NamedTuple):
    """This is what a column of load is for. `kind` is bus, area or system."""

    kind: str
    name: str


_SYSTEM = _Place("system", "")


def with_load(grid: Grid, path: Path, case: CaseLoad) -> Grid:
    """Give the grid the load in a file. The grid's series then follow the new load's hours of the year."""
    sheet = read_whole_sheet(path, lambda cell: bool(role_of(cell) or _LOAD.fullmatch(squash(cell))), _WANTED)
    if not len(sheet):
        raise InputError(f"{path}: the file has 0 rows. It needs a load for each hour.")
    timeline = timeline_of(sheet)
    headers = [header for header in sheet.cells if header and header not in timeline.headers]
    timeline, columns, used = _columns(sheet, timeline, headers, grid, case)
    found = as_years(sheet, timeline, np.column_stack(list(columns.values())))
    if not found.values.any():
        raise InputError(f"{path}: every load is zero or missing.")
    notes = found.notes
    others = [header for header in headers if header not in used]
    if others:
        notes.append(
            Note("columns_unused", f"Left out {counted(len(others), 'column')} of {path.name}: {listed(others)}.")
        )
    hours = (found.first_hour - grid.first_hour + np.arange(found.values.shape[1])) % grid.hours
    if grid.series and len(found.years) > 1:
        notes.append(
            Note(
                "renewables_repeated",
                "The grid has one year of wind, sun and hydro, which is repeated for each year of load.",
            )
        )
    timed = grid.retimed(lambda by_year: by_year[:1, hours], notes=(*grid.notes, *notes))
    grid = _placed(timed, list(columns), found, case, path)
    ratio = grid.load_mw.max() / case.mw.sum()
    if not 1 / _ABSURD_RATIO < ratio < _ABSURD_RATIO and "pu" not in squash(used[0]):
        raise InputError(
            f"{path}: the load peaks at {grid.load_mw.max():,.4g} MW, which is {ratio:,.3g} times the case's own. "
            "State its unit in the header, as in load_kw or load_pu."
        )
    return replace(grid, is_utc=timeline.is_utc)


def _in_mw(sheet: Sheet, header: str, case: CaseLoad, least: float) -> Floats:
    values = sheet.numbers(header, least, needed=False)
    unit = stated_unit(f"load {header}", _TO_MW)
    if (unit and unit.name == "pu") or "loadpu" in squash(header):
        sheet.refuse(header, values > 5, "is not per unit of the case's load. Name the column load_mw if it is in MW")
        return np.asarray(values * case.mw.sum())
    return values * (unit.scale if unit else 1)


def _place_named(header: str, grid: Grid, case: CaseLoad) -> _Place | None:
    """Return the bus or the area that a header names. A bare name is a bus if there is such a bus."""
    if header in grid.bus_ids:
        return _Place("bus", header)
    parts = _PLACE.fullmatch(unbracketed(header).strip())
    kind = (parts[1] or "").lower() if parts else ""
    name = plain_id(parts[2]) if parts else ""
    if name in grid.bus_ids and kind in ("", "bus", "node"):
        return _Place("bus", name)
    if name in case.areas and kind not in ("bus", "node"):
        return _Place("area", name)
    return None


def _columns(
    sheet: Sheet, timeline: Timeline, headers: list[str], grid: Grid, case: CaseLoad
) -> tuple[Timeline, dict[_Place, Floats], list[str]]:
    """Return the timeline of the load, the load in MW by place, and the headers that gave it.

    The table may have a row for each time and place, a column for each place, one column, or a column for each year.
    """
    of_system = [header for header in headers if _LOAD.fullmatch(squash(header))]
    places = {}
    for header in headers:
        place = _place_named(header, grid, case)
        if place:
            places[header] = place
    key = next((h for h in headers if re.fullmatch(r"(bus|node|area|zone|region)(id|name)?", squash(h))), None)
    if key and of_system:
        timeline, columns = _pivoted(sheet, timeline, key, _in_mw(sheet, of_system[0], case, -1e9), grid, case)
        return timeline, columns, [of_system[0], key]
    if places:
        stray = [h for h in headers if h not in places and re.fullmatch(r"(bus|node|area|zone)?\d+", squash(h))]
        if stray:
            raise InputError(f"{sheet.path}: the column {stray[0]!r} is neither a bus nor an area of {grid.name}.")
        if len(set(places.values())) < len(places):
            raise InputError(f"{sheet.path}: two of {listed(places)} are for the same bus or area.")
        return timeline, {place: _in_mw(sheet, header, case, -1e9) for header, place in places.items()}, list(places)
    if of_system:
        header = next((header for header in of_system if squash(header) == "loadpu"), of_system[0])
        return timeline, {_SYSTEM: _in_mw(sheet, header, case, 0)}, [header]
    years = {}
    for header in headers:
        of_year = _OF_YEAR.fullmatch(squash(header))
        if of_year:
            years[header] = int(of_year[1])
    if not years or timeline.is_stamped:
        raise InputError(f"{sheet.path}: no column holds a load. It needs {_WANTED}, and has {listed(sheet.cells)}.")
    hours = np.concatenate([new_year_h(year) + timeline.hours for year in years.values()])
    loads_mw = np.concatenate([_in_mw(sheet, header, case, 0) for header in years])
    is_given = ~np.isnan(loads_mw)
    return timeline._replace(hours=hours[is_given], is_stamped=True), {_SYSTEM: loads_mw[is_given]}, list(years)


def _pivoted(
    sheet: Sheet, timeline: Timeline, key: str, loads_mw: Floats, grid: Grid, case: CaseLoad
) -> tuple[Timeline, dict[_Place, Floats]]:
    """Turn a row for each time and place into a column for each place."""
    names, of_rows = np.unique(sheet.ids(key), return_inverse=True)
    kind = "bus" if squash(key).startswith(("bus", "node")) else "area"
    sheet.refuse(
        key,
        ~np.isin(names, grid.bus_ids if kind == "bus" else case.areas)[of_rows],
        f"does not name any {kind} of the grid",
    )
    hours, times = np.unique(timeline.hours, return_inverse=True)
    is_repeat = np.ones(len(sheet), np.bool_)
    _, first_rows = np.unique(times * len(names) + of_rows, return_index=True)
    is_repeat[first_rows] = False
    sheet.refuse(
        key, is_repeat, "has an earlier row for the same time. If the clock changes for summer, state its offset"
    )
    wide = np.full((len(names), len(hours)), np.nan)
    wide[of_rows, times] = loads_mw
    return timeline._replace(hours=hours), {_Place(kind, str(name)): mw for name, mw in zip(names, wide, strict=True)}


def _placed(grid: Grid, places: list[_Place], found: LoadYears, case: CaseLoad, path: Path) -> Grid:
    """Share the columns of load among the buses, so that each column becomes one of the grid's areas.

    A bus takes its own column, or else its share of its area's, or of the system's.
    """
    column_of = {place: k for k, place in enumerate(places)}
    columns = np.array(
        [_column_of_bus(bus, area, column_of) for bus, area in zip(grid.bus_ids, case.areas, strict=True)]
    )
    has_column = columns >= 0
    lacking = np.flatnonzero(~has_column & (case.mw > 0))
    if len(lacking):
        raise InputError(
            f"{path}: no column gives the load of bus {grid.bus_ids[lacking[0]]}, which has {case.mw[lacking[0]]:g} "
            f"MW in the case. Add a column for each such bus ({len(lacking):,} in all), with zeros if it has no load."
        )

    has_own_column = [_Place("bus", bus) in column_of for bus in grid.bus_ids]
    weights = np.where(has_own_column, 1.0, case.mw)
    totals = np.bincount(columns[has_column], weights[has_column], len(places))
    loads_mw = found.values.reshape(-1, len(places))
    empty = np.flatnonzero((totals == 0) & loads_mw.any(axis=0))
    if len(empty):
        raise InputError(
            f"{path}: the case has no load in {' '.join(places[empty[0]])}, so that column cannot be shared among its "
            "buses."
        )
    shares = np.where(has_column, weights / np.where(totals > 0, totals, 1)[columns], 0)

    exporting = np.flatnonzero((shares > 0) & (loads_mw.min(axis=0) < 0)[columns]).tolist()
    series = [
        Series(f"bus {grid.bus_ids[k]}", k, shares[k] * np.maximum(-loads_mw[:, columns[k]], 0)) for k in exporting
    ]
    notes = []
    if series:
        notes.append(
            Note(
                "negative_load",
                f"Negative loads are taken as supply that can be turned down, at {counted(len(series), 'place')}.",
            )
        )
    return replace(
        grid,
        load_shares=shares * (loads_mw.max(axis=0) > 0)[columns],
        bus_areas=np.maximum(columns, 0),
        area_load_mw=np.maximum(loads_mw, 0),
        load_years=found.years,
        first_hour=found.first_hour,
        missing_hours=found.missing_hours,
        series=(*grid.series, *series),
        notes=(*grid.notes, *notes),
    )


def _column_of_bus(bus: str, area: str, column_of: Mapping[_Place, int]) -> int:
    """Return the column that gives a bus its load, or -1."""
    for place in (_Place("bus", bus), _Place("area", area), _SYSTEM):
        if place in column_of:
            return column_of[place]
    return -1
