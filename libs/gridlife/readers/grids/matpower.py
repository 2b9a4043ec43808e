"""A MATPOWER case, with gen_reliability.csv, branch_reliability.csv and load.csv beside it."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridlife.adequacy.grid import Branch, Grid, Outages, Series, Unit
from gridlife.adequacy.rts79 import rts79_load_shape
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.readers.grids.case_file import read_case
from gridlife.readers.grids.sheet import Sheet, file_named, read_sheet

#: For a case that has no reliability data: near the middle of RTS-79's units and lines.
ASSUMED_UNIT = Outages(0.04, 50.0, "assumed")
ASSUMED_BRANCH = Outages.from_rate(0.4, 10.0, "assumed")
_ISOLATED = 4


def read_matpower(path: Path, assume: bool, needs_hourly_load: bool, needs_branches: bool) -> Grid:
    case, notes = read_case(path), list[str]()
    bus, gen, branch, dcline = case.values()
    bus_ids, in_use = bus.unique_ids("BUS_I"), bus.numbers("BUS_TYPE", 1, _ISOLATED) != _ISOLATED
    peak_mw = bus.numbers("PD") * in_use
    if not (peak_mw > 0).any():
        raise InputError(f"{path}: no bus has a load (PD).")

    def beside(name: str, needed: bool, assumed: str) -> Path | None:
        if (file := file_named(path.parent, name)) is None and needed:
            if not assume:
                raise InputError(f"{path.parent}: no {name}. Add it, or give --assume to take {assumed}.")
            notes.append(f"Assumed, for want of {name}: {assumed}.")
        return file

    at, capacity_mw = gen.buses("GEN_BUS", bus_ids), gen.numbers("PMAX")
    runs = (gen.numbers("GEN_STATUS") > 0) & (capacity_mw > 0) & in_use[at]
    file = beside("gen_reliability.csv", True, "every unit as out 4 % of the time, for 50 hours at a time")
    outages = _unit_outages(file, gen, runs) if file else dict.fromkeys(range(len(gen)), ASSUMED_UNIT)
    units = [
        Unit(f"gen {row + 1}", at[row], float(capacity_mw[row]), outages[row]) for row in np.flatnonzero(runs).tolist()
    ]

    starts, ends, carries = _ends(branch, bus_ids, in_use)
    reactance, rating_mw = branch.numbers("BR_X"), branch.numbers("RATE_A", 0, math.inf)
    branch.refuse("BR_X", carries & (reactance == 0), "leaves its flow undefined. Give it a small reactance")
    file = beside(
        "branch_reliability.csv",
        needs_branches and bool(carries.any()),
        "every branch as failing 0.4 times a year, for 10 hours",
    )
    outages = _branch_outages(file, branch, carries) if file else dict.fromkeys(range(len(branch)), ASSUMED_BRANCH)
    branches = [
        Branch(
            f"branch {row + 1}", starts[row], ends[row], float(reactance[row]), rating_mw[row] or math.inf, outages[row]
        )
        for row in np.flatnonzero(carries).tolist()
    ]
    if shifters := int((carries & (branch.numbers("SHIFT") != 0)).sum()):
        notes.append(f"Phase shifts are ignored, on {counted(shifters, 'line')}.")
    starts, ends, carries = _ends(dcline, bus_ids, in_use)
    for row in np.flatnonzero(carries).tolist():
        limit_mw = float(max(abs(dcline.numbers(end)[row]) for end in ("PMIN", "PMAX")))
        branches.append(
            Branch(f"dcline {row + 1}", starts[row], ends[row], None, limit_mw, Outages(0, math.nan, "assumed"))
        )
        notes.append(f"dcline {row + 1} is taken to carry {limit_mw:g} MW either way, and never to fail.")

    file = beside("load.csv", needs_hourly_load, "RTS-79's hourly shape, with the case's loads as its peak")
    shape = _load_shape(file) if file else rts79_load_shape() if needs_hourly_load else np.ones(int(HOURS_PER_YEAR))
    series = [Series(f"bus {bus_ids[k]}", k, -peak_mw[k] * shape) for k in np.flatnonzero(peak_mw < 0).tolist()]
    if series:
        notes.append(f"Negative loads are taken as supply that can be turned down, at {counted(len(series), 'place')}.")
    total_mw = np.maximum(peak_mw, 0).sum()
    return Grid(
        path.name.partition(".")[0],
        tuple(bus_ids),
        np.maximum(peak_mw, 0) / total_mw,
        np.zeros(len(bus_ids), np.int64),
        total_mw * shape[:, None],
        tuple(units),
        tuple(branches),
        tuple(series),
        notes=tuple(notes),
    )


def _ends(sheet: Sheet, bus_ids: list[str], in_use: Flags) -> tuple[list[int], list[int], Flags]:
    starts, ends = sheet.buses("F_BUS", bus_ids), sheet.buses("T_BUS", bus_ids)
    carries = (sheet.numbers("BR_STATUS") > 0) & in_use[starts] & in_use[ends]
    sheet.refuse("T_BUS", carries & np.equal(starts, ends), "is its F_BUS too")
    return starts, ends, carries


def _case_rows(sheet: Sheet, case: Sheet, needed: Flags, echoes: Mapping[str, str]) -> Integers:
    """The row of the case that each row is about. Columns that repeat the case's must agree with it."""
    key = f"{case.kind}_row"
    numbers = sheet.numbers(key, 1)
    sheet.refuse(key, (numbers > len(case)) | (numbers % 1 > 0), f"is not one of the case's {len(case):,} rows")
    sheet.unique_ids(key)
    rows = numbers.astype(np.int64) - 1
    if len(lacking := np.setdiff1d(np.flatnonzero(needed), rows)):
        raise InputError(f"{sheet.path}: no row has {key} {lacking[0] + 1}, which is in service. Add it.")
    for ours, theirs in echoes.items():
        differs = np.abs(sheet.numbers(ours, needed=False) - case.numbers(theirs)[rows]) > 0.051
        sheet.refuse(ours, differs, f"is not the {theirs} of that row in {case.path.name}")
    return rows


def _unit_outages(path: Path, gen: Sheet, runs: Flags) -> dict[int, Outages]:
    sheet = read_sheet(path, ["gen_row"], ["bus", "pmax_mw", "mttf_h", "mttr_h", "forced_outage_rate"])
    rows = _case_rows(sheet, gen, runs, {"bus": "GEN_BUS", "pmax_mw": "PMAX"})
    outages = unit_outages(sheet, runs[rows], "forced_outage_rate", "mttf_h", "mttr_h")
    return dict(zip(rows.tolist(), outages, strict=True))


def unit_outages(sheet: Sheet, needed: Flags, rate: str, to_failure: str, to_repair: str) -> list[Outages]:
    """The forced outage rate where it is given, and else what the two mean times imply."""
    given, up_h, repair_h = (sheet.numbers(name, 0, needed=False) for name in (rate, to_failure, to_repair))
    sheet.refuse(rate, given > 1, "is above 1. It is a share, not a percentage")
    implied = repair_h / np.where(up_h > 0, up_h + repair_h, np.nan)
    if len(lacking := np.flatnonzero(needed & np.isnan(given) & np.isnan(implied))):
        raise InputError(f"{sheet.place(lacking[0])}: it needs {rate}, or {to_failure} and {to_repair}.")
    disagrees = needed & (np.abs(given - implied) > 0.002 + 0.1 * implied)
    sheet.refuse(rate, disagrees, f"does not agree with {to_repair} / ({to_failure} + {to_repair})")
    chances = np.where(np.isnan(given), implied, given)
    return [Outages(*pair, sheet.path.name) for pair in zip(chances.tolist(), repair_h.tolist(), strict=True)]


def _branch_outages(path: Path, branch: Sheet, carries: Flags) -> dict[int, Outages]:
    sheet = read_sheet(path, ["branch_row", "outages_per_year", "repair_h"], ["from_bus", "to_bus"])
    rows = _case_rows(sheet, branch, carries, {"from_bus": "F_BUS", "to_bus": "T_BUS"})
    per_year = sheet.numbers("outages_per_year", 0, needed=carries[rows])
    repair_h = np.nan_to_num(sheet.numbers("repair_h", 0, needed=carries[rows] & (per_year > 0)))
    pairs = zip(rows.tolist(), per_year.tolist(), repair_h.tolist(), strict=True)
    return {row: Outages.from_rate(rate, hours, path.name) for row, rate, hours in pairs}


def _load_shape(path: Path) -> Floats:
    sheet = read_sheet(path, ["load_pu"], ["hour"])
    shape, hours = sheet.numbers("load_pu", 0), sheet.numbers("hour", needed=False)
    sheet.refuse("load_pu", shape > 5, "is not per unit of the case's load")
    if not 0 < len(sheet) <= 366 * 24 or not shape.any():
        raise InputError(f"{path}: {counted(len(sheet), 'row')}. It needs a load for each hour of one year at most.")
    order = np.argsort(hours, kind="stable")
    skips = np.zeros(len(sheet), np.bool_)
    skips[order[1:]] = np.abs(np.diff(hours[order]) - 1) > 0
    sheet.refuse("hour", skips, "is not one after the hour before it")
    return np.asarray(shape[order])
