"""Read the matrices of a MATPOWER case. The file is read as data, and never run."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from gridlife.core.errors import InputError
from gridlife.readers.byte_streams import whole_file
from gridlife.readers.grids.case_code import MATRICES, CaseCode
from gridlife.readers.grids.sheet import Sheet
from gridlife.readers.text_encodings import file_encoding

#: The columns that a DC study needs, counted from 1 as in MATPOWER's manual. `storage` is PowerModels' addition.
_COLUMNS = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3},
    "gen": {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_X": 4, "RATE_A": 6, "SHIFT": 10, "BR_STATUS": 11},
    "dcline": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 3, "PMIN": 10, "PMAX": 11},
    "storage": {"BUS": 1, "ENERGY": 5, "POWER": 7, "CHARGE_EFFICIENCY": 8, "DISCHARGE_EFFICIENCY": 9, "STATUS": 17},
}
_OPTIONAL = {"bus": {"BUS_AREA": 7}, "gen": {"PMIN": 10}}
_MATRIX = re.compile(rf"(\w+)\.({'|'.join(MATRICES)})\s*=\s*\[")
#: A quote opens a text only where it cannot be a transpose.
_TEXT_OR_COMMENT = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*""")
_BLOCK_OPENERS = ("if", "for", "while", "switch", "try")
#: Each row of a matrix is its line and its cells.
_Rows = list[tuple[int, list[str]]]


def read_case(path: Path) -> dict[str, Sheet]:
    """Return a sheet for each of the case's matrices. Stop at any code whose effect on them is not known."""
    code = CaseCode()
    rows: dict[str, _Rows] = {}
    for line, word, statement in _live_statements(path, code):
        opening = _MATRIX.match(statement)
        if opening:
            case_name, kind = opening.groups()
            inside, _, after = statement[opening.end() :].partition("]")
            if after.strip() or kind in rows:
                raise _refusal(path, line + statement.count("\n"), f"mpc.{kind} = [...]{after}")
            code.case_name = case_name
            rows[kind] = _rows(path, kind, line, inside)
            numbers = [[code.number(cell) for cell in cells] for _, cells in rows[kind]]
            code.matrices[kind] = np.array(numbers or np.zeros((0, 30)), np.float64)
        elif word in _BLOCK_OPENERS or not code.run(statement.replace("\v", " ")):
            raise _refusal(path, line, statement) if rows else _not_a_case(path, "bus")
    lacking = [name for name in ("bus", "gen", "branch") if name not in rows]
    if lacking:
        raise _not_a_case(path, lacking[0])
    return {kind: _sheet(path, kind, rows.get(kind, []), code) for kind in _COLUMNS}


def _live_statements(path: Path, code: CaseCode) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the first word and the text of each statement that the file's first function would run.

    An `if` is followed where `code` can work out its condition. Any other block's opening is yielded as it is.
    """
    depth = 0
    # While a branch is being skipped, this is the depth of its `if`.
    skipped_from = None
    functions = 0
    for line, statement in _statements(path):
        word = re.split(r"\W", statement, maxsplit=1)[0]
        if word == "function":
            functions += 1
        if functions > 1 or (word == "return" and skipped_from is None):
            return

        if skipped_from is not None:
            if word in _BLOCK_OPENERS:
                depth += 1
            elif word.startswith("end"):
                depth -= 1
            if word == "elseif" and depth == skipped_from:
                raise _refusal(path, line, statement)
            if depth < skipped_from or (word == "else" and depth == skipped_from):
                skipped_from = None
            continue

        condition = code.number(statement[2:]) if word == "if" else np.nan
        if not np.isnan(condition):
            depth += 1
            skipped_from = None if condition else depth
        elif word == "else" and depth:
            skipped_from = depth
        elif word in ("end", "endif", "endfunction"):
            depth = max(depth - 1, 0)
        elif word != "function":
            yield line, word, statement


def _not_a_case(path: Path, lacking: str) -> InputError:
    return InputError(f"{path}: no mpc.{lacking} = [...], so it is not a MATPOWER case of version 2.")


def _refusal(path: Path, line: int, statement: str) -> InputError:
    return InputError(
        f"{path}, line {line}: code may change the case ({' '.join(statement.split())[:60]}), and gridlife does not "
        "run code. Save the case as plain numbers, with MATPOWER's savecase."
    )


def _statements(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each statement with its first line, and without comments or the insides of texts.

    A vertical tab marks a continued line.
    """
    content = whole_file(path)
    # Only comments and texts go beyond ASCII. Both are dropped, so they may be in any encoding.
    text = content.decode(file_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
    in_comment = False
    depth = 0
    parts: list[str] = []
    first = 1
    for number, whole in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        in_comment = whole.strip() == "%{" or (in_comment and whole.strip() != "%}")
        code = "" if in_comment else _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] in "%#" else "''", whole)
        line, continues, _ = code.partition("...")
        for piece in [*re.split(r"([][(){};,])", line), "\v" if continues else "\n"]:
            if piece in ("[", "(", "{"):
                depth += 1
            elif piece in ("]", ")", "}"):
                depth -= 1
            if depth <= 0 and piece in (";", ",", "\n"):
                statement = "".join(parts).strip()
                if statement:
                    yield first, statement
                parts = []
                depth = 0
            elif parts or piece.strip():
                if not parts:
                    first = number
                parts.append(piece)
    if parts:
        name = re.split(r"[\s=(]", "".join(parts), maxsplit=1)[0][:40]
        raise InputError(f"{path}: {name} has no closing bracket. The file may be cut short.")


def _rows(path: Path, kind: str, first_line: int, inside: str) -> _Rows:
    """Split the text between a matrix's brackets into rows of cells, which must all be of one length."""
    rows = []
    number = first_line
    for line in inside.split("\n"):
        number += line.count("\v")
        if re.search(r"[*/^]|[-+]\s", line):
            # Spaces divide cells, so those inside a piece of arithmetic must go.
            line = re.sub(r"\s*([*/^])\s*|\s+([-+])\s+", r"\1\2", line)
        for part in line.split(";"):
            cells = part.replace(",", " ").split()
            if cells:
                rows.append((number, cells))
        number += 1
    usual = max(int(np.median([len(cells) for _, cells in rows] or [0])), *_COLUMNS[kind].values())
    for row, (number, cells) in enumerate(rows, 1):
        if len(cells) != usual:
            raise InputError(
                f"{path}, line {number} ({kind} row {row}): {len(cells)} values where {usual} are expected."
            )
    return rows


def _sheet(path: Path, kind: str, rows: _Rows, code: CaseCode) -> Sheet:
    matrix = code.matrices.get(kind, np.zeros((0, 30)))
    columns = {}
    for name, at in (_COLUMNS[kind] | _OPTIONAL.get(kind, {})).items():
        if at > matrix.shape[1]:
            continue
        is_changed = (kind, at - 1) in code.changed
        values = matrix[:, at - 1].tolist()
        if is_changed and np.isnan(values).any():
            raise InputError(
                f"{path}: code changes {name} of mpc.{kind} by more than arithmetic, and gridlife does not run code. "
                "Save the case as plain numbers, with MATPOWER's savecase."
            )
        written = (cells[at - 1] for _, cells in rows)
        texts = [text if math.isnan(value) else f"{value:.15g}" for text, value in zip(written, values, strict=True)]
        columns[name] = pa.array(texts, pa.string())
    return Sheet(path, np.array([line for line, _ in rows], np.int64), columns, kind=kind)
