"""The matrices of a MATPOWER case. It is read as data, and never run."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from gridlife.core.errors import InputError
from gridlife.readers.byte_streams import detect_encoding, whole_file
from gridlife.readers.grids.sheet import Sheet

#: The columns that a DC study needs, counted from 1 as in MATPOWER's manual.
_COLUMNS = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3},
    "gen": {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_X": 4, "RATE_A": 6, "SHIFT": 10, "BR_STATUS": 11},
    "dcline": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 3, "PMIN": 10, "PMAX": 11},
}
_ASSIGNMENT = re.compile(r"\s*\w+\.(bus|gen|branch|dcline)\s*(=\s*\[|[=(])")


def read_case(path: Path) -> dict[str, Sheet]:
    content = whole_file(path)
    text = content.decode(detect_encoding(content[:4096], None) or "utf-8", "replace").lstrip("\ufeff")
    rows: dict[str, list[tuple[int, list[str]]]] = {}
    within, carried, in_comment = None, "", False
    for number, whole in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        in_comment = whole.strip() == "%{" or (in_comment and whole.strip() != "%}")
        line, continues, _ = whole.split("%")[0].split("#")[0].partition("...")
        if in_comment:
            continue
        if opening := _ASSIGNMENT.match(line):
            if within:
                break
            if not opening[2].endswith("[") or opening[1] in rows:
                raise InputError(
                    f"{path}, line {number}: code changes mpc.{opening[1]}, and gridlife runs none. "
                    "Save the case as plain numbers, with MATPOWER's savecase."
                )
            within, line = opening[1], line[opening.end() :]
            rows[within] = []
        if within:
            inside, closed, _ = (carried + line).partition("]")
            carried = inside + " " if continues and not closed else ""
            if not carried:
                rows[within] += [
                    (number, cells) for part in inside.split(";") if (cells := part.replace(",", " ").split())
                ]
            within = None if closed else within
    if within:
        raise InputError(f"{path}: mpc.{within} has no closing bracket. The file may be cut short.")
    if lacking := [name for name in ("bus", "gen", "branch") if name not in rows]:
        raise InputError(f"{path}: no mpc.{lacking[0]} = [...], so it is not a MATPOWER case of version 2.")
    return {kind: _sheet(path, kind, rows.get(kind, [])) for kind in _COLUMNS}


def _sheet(path: Path, kind: str, rows: list[tuple[int, list[str]]]) -> Sheet:
    widths = [len(cells) for _, cells in rows]
    usual = max(int(np.median(widths or [0])), *_COLUMNS[kind].values())
    for row, (line, cells) in enumerate(rows, 1):
        if len(cells) != usual:
            raise InputError(f"{path}, line {line} ({kind} row {row}): {len(cells)} values where {usual} are expected.")
    columns = {name: pa.array([cells[at - 1] for _, cells in rows], pa.string()) for name, at in _COLUMNS[kind].items()}
    return Sheet(path, np.array([line for line, _ in rows], np.int64), columns, kind=kind)
