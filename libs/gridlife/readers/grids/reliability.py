"""Read the tables beside a case that say how its units and branches fail."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridlife.adequacy.grid import Outages
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.phrases import counted
from gridlife.readers.grids.sheet import Sheet, read_sheet
from gridlife.readers.headers import listed
from gridlife.readers.opening import NoHeaderError

_GROUPS = ("common_cause_group", "common_mode_group")


class Reliability(NamedTuple):
    #: By row of the case: the fields of its `Unit` or `Branch`, and its group of common cause if it has one.
    fields: dict[int, dict[str, Any]]
    groups: dict[int, str]
    notes: list[Note]


def names_of(case: Sheet) -> list[str]:
    """Return the file's own names of its rows, or else `gen 1` and so on."""
    return case.texts("NAME") if "NAME" in case.cells else [f"{case.kind} {row + 1}" for row in range(len(case))]


def key_of(sheet: Sheet, kind: str) -> str:
    """Return the header of the column that names rows of the case."""
    for key in (f"{kind}_row", f"{kind}_id"):
        if key in sheet.cells:
            return key
    raise InputError(f"{sheet.path}: no column '{kind}_row'.")


def keyed_sheet(path: Path, kind: str, required: Sequence[str], optional: Sequence[str]) -> Sheet:
    """Read a table whose rows name those of the case, by number or by the case's own ids."""
    try:
        return read_sheet(path, [f"{kind}_row", *required], optional)
    except NoHeaderError as error:
        try:
            return read_sheet(path, [f"{kind}_id", *required], optional)
        except NoHeaderError:
            raise error from None


def rows_named(sheet: Sheet, kind: str, names: Sequence[str]) -> Integers:
    """Return the row of the case that each row is about."""
    key = key_of(sheet, kind)
    if key.endswith("_id"):
        rows = {name: row for row, name in enumerate(names)}
        ids = sheet.texts(key)
        sheet.refuse(
            key, [name not in rows for name in ids], f"is not one of the case's ids, such as {listed(names, 2)}"
        )
        return np.array([rows[name] for name in ids], np.int64)
    numbers = sheet.numbers(key, 1)
    sheet.refuse(key, (numbers > len(names)) | (numbers % 1 > 0), f"is not one of the case's {len(names):,} rows")
    return np.asarray(numbers.astype(np.int64) - 1)


def unused_columns(sheet: Sheet) -> list[Note]:
    others = sheet.others
    return (
        [Note("columns_unused", f"Left out {counted(len(others), 'column')} of {sheet.path.name}: {listed(others)}.")]
        if others
        else []
    )


def _case_rows(sheet: Sheet, case: Sheet, needed: Flags, echoes: Mapping[str, str]) -> Integers:
    """Return the row of the case that each row is about, checking that none repeats and none that is needed is missing.

    `echoes` names the columns that repeat the case's, with which they must agree.
    """
    key = key_of(sheet, str(case.kind))
    names = names_of(case)
    rows = rows_named(sheet, str(case.kind), names)
    sheet.unique_ids(key)
    lacking = np.setdiff1d(np.flatnonzero(needed), rows)
    if len(lacking):
        which = names[lacking[0]] if key.endswith("_id") else lacking[0] + 1
        raise InputError(f"{sheet.path}: no row has {key} {which}, which is in service. Add it.")
    for ours, theirs in echoes.items():
        if ours not in sheet.cells:
            continue
        if ours.endswith("bus"):
            given = np.array(sheet.ids(ours))
            differs = (given != "") & (given != np.array(case.ids(theirs))[rows])
        else:
            differs = np.abs(sheet.numbers(ours, needed=False) - case.numbers(theirs, most=np.inf)[rows]) > 0.051
        sheet.refuse(ours, differs, f"is not the {theirs} of that row in {case.path.name}")
    return rows


def _groups(sheet: Sheet, rows: Integers) -> dict[int, str]:
    groups: dict[int, str] = {}
    for name in _GROUPS:
        if name in sheet.cells:
            groups |= {row: group for row, group in zip(rows.tolist(), sheet.ids(name), strict=True) if group}
    return groups


def unit_reliability(path: Path, gen: Sheet, runs: Flags) -> Reliability:
    rates = ["mttf_h", "mttr_h", "forced_outage_rate", "derated_mw", "derated_rate", "maintenance_weeks"]
    sheet = keyed_sheet(path, "gen", [], ["bus", "pmax_mw", *rates, *_GROUPS])
    rows = _case_rows(sheet, gen, runs, {"bus": "GEN_BUS", "pmax_mw": "PMAX"})
    derated_rate = np.nan_to_num(sheet.numbers("derated_rate", 0, needed=False))
    if ("derated_mw" in sheet.cells) != ("derated_rate" in sheet.cells):
        raise InputError(f"{path}: a derated state needs both derated_mw (the capacity that is left) and derated_rate.")
    derated_mw = np.nan_to_num(sheet.numbers("derated_mw", 0, needed=derated_rate > 0))
    sheet.refuse(
        "derated_mw", runs[rows] & (derated_mw > gen.numbers("PMAX", most=np.inf)[rows]), "is above the unit's PMAX"
    )
    outages = unit_outages(sheet, runs[rows], "forced_outage_rate", "mttf_h", "mttr_h", derated_rate > 0)
    out = np.array([unit.unavailability for unit in outages])
    sheet.refuse("derated_rate", derated_rate + out > 1 + 1e-9, "and the forced outage rate add up to more than 1")
    weeks = np.nan_to_num(sheet.numbers("maintenance_weeks", 0, 52, needed=False))
    fields = {
        row: {
            "outages": outages[k],
            "derated_mw": float(derated_mw[k]),
            "derated_rate": float(derated_rate[k]),
            "maintenance_weeks": float(weeks[k]),
        }
        for k, row in enumerate(rows.tolist())
    }
    return Reliability(fields, _groups(sheet, rows), unused_columns(sheet))


def unit_outages(
    sheet: Sheet, needed: Flags, rate: str, to_failure: str, to_repair: str, has_three_states: Flags | bool = False
) -> list[Outages]:
    """Return each unit's outages, by its forced outage rate or else by what its two mean times imply."""
    given, up_h, repair_h = (sheet.numbers(name, 0, needed=False) for name in (rate, to_failure, to_repair))
    sheet.refuse(rate, given > 1, "is above 1. It is a share, not a percentage")
    implied = repair_h / np.where(up_h > 0, up_h + repair_h, np.nan)
    lacking = np.flatnonzero(needed & np.isnan(given) & np.isnan(implied))
    if len(lacking):
        raise InputError(f"{sheet.place(lacking[0])}: it needs {rate}, or {to_failure} and {to_repair}.")
    disagrees = needed & np.logical_not(has_three_states) & (np.abs(given - implied) > 0.002 + 0.1 * implied)
    sheet.refuse(rate, disagrees, f"does not agree with {to_repair} / ({to_failure} + {to_repair})")
    chances = np.where(np.isnan(given), implied, given)
    return [Outages(*pair, sheet.path.name) for pair in zip(chances.tolist(), repair_h.tolist(), strict=True)]


def branch_reliability(path: Path, branch: Sheet, carries: Flags) -> Reliability:
    sheet = keyed_sheet(path, "branch", ["outages_per_year", "repair_h"], ["from_bus", "to_bus", *_GROUPS])
    rows = _case_rows(sheet, branch, carries, {"from_bus": "F_BUS", "to_bus": "T_BUS"})
    per_year = sheet.numbers("outages_per_year", 0, needed=carries[rows])
    repair_h = np.nan_to_num(sheet.numbers("repair_h", 0, needed=carries[rows] & (per_year > 0)))
    pairs = zip(rows.tolist(), per_year.tolist(), repair_h.tolist(), strict=True)
    fields = {row: {"outages": Outages.from_rate(rate, hours, path.name)} for row, rate, hours in pairs}
    instant = rows[carries[rows] & (per_year > 0) & (repair_h == 0)]
    notes = never_out([names_of(branch)[row] for row in instant[:1]], branch.numbers("RATE_A", 0, np.inf)[instant])
    return Reliability(fields, _groups(sheet, rows), [*notes, *unused_columns(sheet)])


def never_out(names: Sequence[str], ratings_mw: Floats) -> list[Note]:
    """Return a note on the branches that have a rate of outages, and no time to repair them."""
    if not names:
        return []
    size = f"{ratings_mw.sum():,.0f} MW" if (ratings_mw > 0).all() else "no limit in MW"
    more = f" and {len(ratings_mw) - 1:,} more" if len(ratings_mw) > 1 else ""
    return [
        Note(
            "zero_repair_time",
            f"Left out the outages of {names[0]}{more} ({size}), because the repair time is 0. "
            "Give a repair time to count them.",
        )
    ]
