"""Turn a user's bytes into text. charset-normalizer finds the encoding, and a byte that does not fit is an error."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from gridlife.core.errors import InputError

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

UTF_8 = "utf_8"
_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
_START_BYTES = 4096
_UTF_8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def _reading(content: bytes, encodings: tuple[str, ...]) -> "CharsetMatch | None":
    from charset_normalizer import from_bytes

    readings = from_bytes(content, cp_isolation=list(encodings), threshold=1, preemptive_behaviour=False)
    # The library ranks text as prose, and so prefers Windows-1252 for a valid UTF-8 column of prices such as "€5".
    return min(readings, key=lambda reading: reading.encoding != UTF_8, default=None)


def file_encoding(content: bytes, chosen: str | None = None) -> str | None:
    """Return the encoding of a whole file, given its first bytes and the encoding that the user chose.

    A byte-order mark beats the user's choice. None leaves it to `to_utf_8`, since the first character that tells
    UTF-8 from Windows-1252 may come anywhere in the file.
    """
    # Latin-1 fits any bytes, so it stands for every code page.
    reading = _reading(content[:_START_BYTES], (UTF_8, "latin_1", *_WIDE))
    if reading is None or (chosen and not reading.bom):
        return chosen
    return reading.encoding if reading.encoding in _WIDE else None


def to_utf_8(lines: bytes, path: Path) -> bytes:
    """Return whole lines of UTF-8 or Windows-1252 as UTF-8. Lines that mix the two are refused."""
    reading = _reading(lines, (UTF_8, "cp1252"))
    if reading is None:
        raise wrong_encoding(path, "UTF-8 or Windows-1252")
    if reading.encoding == UTF_8:
        return lines
    if _UTF_8_CHARACTER.search(lines):
        raise InputError(
            f"{path}: some lines are UTF-8 and others are not. Save the file in one encoding, or name its encoding "
            "with --encoding."
        )
    return str(reading).encode()


def wrong_encoding(path: Path, encoding: str) -> InputError:
    """Return the error for a file whose bytes do not fit an encoding."""
    return InputError(f"{path}: not valid {encoding.replace('_', '-')} text. Name its encoding with --encoding.")
