"""Parse numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.arrays import Flags, Floats
from gridlife.core.errors import InputError

Decimal = Literal["point", "comma"]

NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---", "–", "—", "?", "missing"}
# A mark that cannot be grouping thousands: not three digits after it, or not one to three before it.
_SURELY_DECIMAL = r"\d*{0}(\d{{1,2}}|\d{{4,}})(\D*|[eE][-+]?\d+)$|(^|[^\d.,])(0|\d{{4,}})?{0}\d+\D*$|\d{1}\d+{0}\d"
_DIGITS = {
    decimal: re.compile(rf"([+-]?)([1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)(?:[{mark}](\d*))?(e[+-]?\d+)?")
    for decimal, mark, group in (("point", ".", ","), ("comma", ",", "."))
}


class Numbers(NamedTuple):
    """NaN stands where a cell is empty, and where it is `unreadable`."""

    values: Floats
    unreadable: Flags


def decide_decimal(
    path: Path, batches: Iterable[list[pa.Array]], points_may_group: bool, only_counts: bool = False
) -> Decimal:
    """Return the file's decimal mark, from the first rows that show it.

    `1,234` alone does not, unless it is a count.
    """
    doubtful = None
    for columns in batches:
        votes = {"point": 0, "comma": 0}
        for column in columns:
            if not pa.types.is_string(column.type):
                continue
            for decimal, mark, group in (("point", ".", ","), ("comma", ",", ".")):
                marked = column.filter(pc.match_substring(column, mark))[:5000]
                marked = marked.filter(pc.match_substring_regex(marked, r"\d"))
                pattern = _SURELY_DECIMAL.format(re.escape(mark), re.escape(group))
                votes[decimal] += pc.sum(pc.match_substring_regex(marked, pattern)).as_py() or 0
                could_be_either = not only_counts if decimal == "comma" else points_may_group
                if len(marked) and could_be_either:
                    doubtful = doubtful or marked[0].as_py()
        if any(votes.values()):
            return "comma" if votes["comma"] > votes["point"] else "point"
    if doubtful:
        raise InputError(
            f"{path}: nothing shows whether the mark in {doubtful.strip()!r} is decimal or groups thousands. "
            "Give --decimal point or --decimal comma."
        )
    return "point"


def parse_numbers(column: pa.Array, decimal: Decimal) -> Numbers:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.string())
    with suppress(pa.ArrowInvalid):
        plain = column
        if pa.types.is_string(column.type) and decimal == "comma":
            # The first replacement makes the cast fail, since a point here groups thousands or is a mistake.
            plain = pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")
        values = plain.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Numbers(values, np.isinf(values))
    spellings = column.fill_null("").dictionary_encode()
    parsed = np.array([parse_number(text, decimal) for text in spellings.dictionary.to_pylist()], np.float64)
    values = parsed[spellings.indices.to_numpy()]
    return Numbers(np.where(np.isinf(values), np.nan, values), np.isinf(values))


def parse_number(text: str, decimal: Decimal) -> float:
    """Parse a cell. Return NaN for an empty one, and infinity for one that is not a number."""
    text = unicodedata.normalize("NFKC", text).strip().casefold().replace("−", "-").replace("’", "'")
    if text in NO_VALUE:
        return np.nan
    negative = re.fullmatch(r"\((.*)\)|(.*\d)-", text)
    if negative:
        text = "-" + (negative[1] or negative[2] or "")
    parts = _DIGITS[decimal].fullmatch(text)
    if not parts:
        return np.inf
    sign, grouped, fraction, exponent = parts.groups()
    if not (grouped or fraction):
        return np.inf
    whole = re.sub(r"\D", "", grouped)
    return float(f"{sign}{whole}.{fraction or 0}{exponent or ''}")


def loose_number(text: str) -> float:
    """Parse a number in a file's metadata, such as a latitude, which has no thousands. Return NaN if it is none."""
    value = parse_number(text.replace(",", "."), "point")
    return value if np.isfinite(value) else np.nan
