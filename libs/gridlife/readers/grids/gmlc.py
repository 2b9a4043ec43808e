"""The layout of RTS-GMLC: tables in SourceData, which point to day-ahead time series."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Outages, Series, Storage, Unit
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife.readers.grids.matpower import unit_outages
from gridlife.readers.grids.sheet import Sheet, file_named, read_sheet

#: Their output is unknown without a time series.
_BY_WEATHER = ("WIND", "PV", "RTPV")


def read_gmlc(source: Path) -> Grid:
    def table(name: str, *required: str, optional: tuple[str, ...] = ()) -> Sheet:
        if (path := file_named(source, name)) is None:
            raise InputError(f"{source}: no {name}, which the layout of RTS-GMLC has.")
        return read_sheet(path, required, optional)

    bus = table("bus.csv", "Bus ID", "MW Load", "Area")
    bus_ids, peak_mw = bus.unique_ids("Bus ID"), bus.numbers("MW Load", 0)
    areas, bus_areas = np.unique(bus.ids("Area"), return_inverse=True)
    area_mw = np.bincount(bus_areas, peak_mw)
    if not area_mw.any():
        raise InputError(f"{bus.path}: no bus has a load.")
    hourly = _time_series(
        table("timeseries_pointers.csv", "Simulation", "Category", "Object", "Parameter", "Data File")
    )
    bus.refuse(
        "Area",
        [mw > 0 and ("MW Load", area) not in hourly for area, mw in zip(bus.ids("Area"), peak_mw, strict=True)],
        "has no DAY_AHEAD load in timeseries_pointers.csv",
    )
    hours = len(next(iter(hourly.values())))
    load_mw = np.array(
        [hourly["MW Load", area] if mw else np.zeros(hours) for area, mw in zip(areas, area_mw, strict=True)]
    )

    efficiency = "Storage Roundtrip Efficiency"
    gen = table(
        "gen.csv", "GEN UID", "Bus ID", "Unit Type", "PMax MW", "FOR", optional=("MTTF Hr", "MTTR Hr", efficiency)
    )
    names, at, capacity_mw = gen.unique_ids("GEN UID"), gen.buses("Bus ID", bus_ids), gen.numbers("PMax MW", 0)
    kinds = np.char.upper(gen.texts("Unit Type"))
    timed = np.array([("PMax MW", name) in hourly for name in names], np.bool_)
    gen.refuse("GEN UID", np.isin(kinds, _BY_WEATHER) & ~timed, "has no DAY_AHEAD series in timeseries_pointers.csv")
    firm = (capacity_mw > 0) & ~timed & ~np.isin(kinds, ("CSP", "STORAGE"))
    outages = unit_outages(gen, firm, "FOR", "MTTF Hr", "MTTR Hr")
    units = [Unit(names[k], at[k], float(capacity_mw[k]), outages[k]) for k in np.flatnonzero(firm).tolist()]
    series = [Series(names[k], at[k], hourly["PMax MW", names[k]]) for k in np.flatnonzero(timed).tolist()]
    notes = ["Wind, sun and hydro follow their day-ahead series, with no outages beyond those."] if series else []
    if csp := int(((kinds == "CSP") & ~timed).sum()):
        notes.append(f"Left out: {counted(csp, 'concentrating solar plant')}.")

    storage = []
    if (kinds == "STORAGE").any():
        tanks = table("storage.csv", "GEN UID", "Max Volume GWh")
        volumes_gwh = dict(reversed(list(zip(tanks.ids("GEN UID"), tanks.numbers("Max Volume GWh", 0), strict=True))))
        gen.refuse("GEN UID", (kinds == "STORAGE") & ~np.isin(names, list(volumes_gwh)), "has no row in storage.csv")
        percent = np.nan_to_num(gen.numbers(efficiency, 0, 100, needed=False), nan=100)
        gen.refuse(efficiency, (kinds == "STORAGE") & (percent <= 1), "is not a percentage")
        for k in np.flatnonzero(kinds == "STORAGE").tolist():
            storage.append(Storage(names[k], at[k], capacity_mw[k], 1000 * volumes_gwh[names[k]], percent[k] / 100))

    ends = ("UID", "From Bus", "To Bus")
    branches = _branches(table("branch.csv", *ends, "X", *_AC), bus_ids, *_AC)
    if file_named(source, "dc_branch.csv"):
        branches += _branches(table("dc_branch.csv", *ends, *_DC), bus_ids, *_DC)
    shares = peak_mw / np.where(area_mw > 0, area_mw, 1)[bus_areas]
    parts = (tuple(units), tuple(branches), tuple(series))
    return Grid(
        source.parent.name, tuple(bus_ids), shares, bus_areas, load_mw.T, *parts, (), tuple(storage), tuple(notes)
    )


#: The columns of the rating, the outages a year and their length.
_AC = ("Cont Rating", "Perm OutRate", "Duration")
_DC = ("MW Load", "Line FOR Perm", "MTTR Line Hours")


def _branches(sheet: Sheet, bus_ids: list[str], rating: str, rate: str, repair: str) -> list[Branch]:
    starts, ends, is_ac = sheet.buses("From Bus", bus_ids), sheet.buses("To Bus", bus_ids), "X" in sheet.cells
    sheet.refuse("To Bus", np.equal(starts, ends), "is its From Bus too")
    sheet.refuse("X", (reactance := sheet.numbers("X")) == 0, "leaves its flow undefined. Give it a small reactance")
    rating_mw, per_year, repair_h = (sheet.numbers(name, 0).tolist() for name in (rating, rate, repair))
    return [
        Branch(
            *(name, starts[k], ends[k], float(reactance[k]) if is_ac else None),
            rating_mw[k] or (math.inf if is_ac else 0.0),
            Outages.from_rate(per_year[k], repair_h[k], sheet.path.name),
        )
        for k, name in enumerate(sheet.unique_ids("UID"))
    ]


def _time_series(pointers: Sheet) -> dict[tuple[str, str], Floats]:
    """By parameter and object. The files are in MW, so the pointers' scaling factors are not used."""
    wanted = defaultdict(list)
    rows = zip(*map(pointers.ids, ("Simulation", "Parameter", "Object", "Data File")), strict=True)
    for row, (simulation, parameter, name, file) in enumerate(rows):
        if simulation == "DAY_AHEAD" and parameter in ("MW Load", "PMax MW"):
            wanted[file].append((row, parameter, name))
    by_object: dict[tuple[str, str], Floats] = {}
    for file, uses in wanted.items():
        parts = [part for part in file.replace("\\", "/").split("/") if part not in ("", ".")] or ["?"]
        folder = pointers.path.parent
        path = (
            file_named(folder.resolve().parent, *parts[1:])
            if parts[0] == ".." and parts[1:]
            else file_named(folder, *parts)
        )
        if path is None:
            raise InputError(f"{pointers.place(uses[0][0])}: {file} is not in the grid's folder.")
        sheet = read_sheet(path, ["Period", *(name for *_, name in uses)])
        by_object |= {(parameter, name): sheet.numbers(name, 0) for _, parameter, name in uses}
        if len(sheet) != (hours := len(next(iter(by_object.values())))) or not 0 < hours <= 366 * 24:
            raise InputError(f"{path}: {counted(len(sheet), 'row')}. Every series needs the same hours, of one year.")
        sheet.refuse("Period", sheet.numbers("Period") != np.arange(hours) % 24 + 1, "is not the next hour of the day")
    return by_object
