"""Work out the few statements of MATLAB that cases use to convert their units. They are never run as code.

Any other statement that could change the grid is refused, since to skip it would give another grid.
"""

import re
from typing import Any

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError, or_error
from gridlife.readers.devices.formulas import evaluate

MATRICES = ("bus", "gen", "branch", "dcline", "storage")
#: MATPOWER's names for the columns of bus, gen and branch, in order.
_NAMES = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
)
#: This matches a part of a matrix, such as mpc.bus(:, [PD QD]).
_PART = re.compile(
    rf"\w+\.(?P<matrix>{'|'.join(MATRICES)})\s*\(\s*(?P<row>:|\w+)\s*,\s*(?P<columns>\w+|\[[\w\s,]*\])\s*\)"
)
_HARMLESS = re.compile(
    r"define_constants|\[[\w\s,~]*\]\s*=\s*idx_\w+(\(\))?|(disp|fprintf|warning|clc|format)\b.*"
    r"|(\w+)\s*=\s*(toggle_\w+\s*\(\s*\3\s*,\s*''\s*\)|struct(\s*\(\s*\))?)"
)


class CaseCode:
    """This holds a case's matrices and variables, as the statements so far have left them."""

    def __init__(self) -> None:
        #: By the matrix's name. A cell that could not be worked out is NaN.
        self.matrices: dict[str, Floats] = {}
        self.changed: set[tuple[str, int]] = set()
        self._values: dict[str, Any] = {name: k for names in _NAMES for k, name in enumerate(names.split(), 1)}
        self._values |= {"Inf": np.inf, "inf": np.inf, "pi": np.pi, "true": 1.0, "false": 0.0}
        self.case_name = "mpc"

    def number(self, text: str) -> float:
        """Work out a number. Return NaN if the text is not arithmetic."""
        try:
            return float(text)
        except ValueError:
            value = self._value(text)
        return float(value) if np.ndim(value) == 0 else np.nan

    def _value(self, text: str) -> Any:
        values = dict(self._values)

        def named(part: re.Match[str]) -> str:
            place = self._place(part)
            if place is not None:
                cells = self.matrices[part["matrix"]][place]
                values[f"part_{part.start()}"] = cells.item() if cells.size == 1 and part["row"] != ":" else cells
            return f"part_{part.start()}"

        formula = re.sub(r"\w+\.baseMVA", "baseMVA", _PART.sub(named, text))
        try:
            value = or_error(evaluate, formula, values, {})
        except ValueError:  # such as columns of unlike widths
            return np.nan
        return np.nan if isinstance(value, InputError) else value

    def _place(self, part: re.Match[str]) -> tuple[slice, list[int]] | None:
        """Return the rows and the columns of a part, counted from 0, or None if the matrix has no such part."""
        matrix = self.matrices.get(part["matrix"])
        if matrix is None:
            return None
        is_every_row = part["row"] == ":"
        columns = [self.number(name) for name in re.findall(r"\w+", part["columns"])]
        row = 1.0 if is_every_row else self.number(part["row"])
        if not columns or not all(1 <= k <= matrix.shape[1] for k in columns) or not 1 <= row <= len(matrix):
            return None
        rows = slice(None) if is_every_row else slice(int(row) - 1, int(row))
        return rows, [int(k) - 1 for k in columns]

    def run(self, statement: str) -> bool:
        """Apply a statement, and return whether its effect on the grid is known."""
        if _HARMLESS.fullmatch(statement):
            return True
        target, is_assignment, source = (side.strip() for side in statement.partition("="))
        if not is_assignment or source.startswith("="):
            return False
        part = _PART.fullmatch(target)
        if part:
            place = self._place(part)
            if place is None:
                return False
            cells = self.matrices[part["matrix"]][place]
            value = self._value(source)
            self.matrices[part["matrix"]][place] = value if np.shape(value) in ((), cells.shape) else np.nan
            _, columns = place
            self.changed.update((part["matrix"], column) for column in columns)
            return True
        field = re.match(r"\w+\.(\w+)", target)
        if field:
            if field[1] == "baseMVA":
                self._values["baseMVA"] = self._value(source)
            return field[1] not in MATRICES
        names = re.findall(r"[A-Za-z]\w*", target)
        if names:
            # A variable that is only partly assigned is no longer known.
            self._values[names[0]] = self._value(source) if names == [target] else np.nan
        return self.case_name not in names
