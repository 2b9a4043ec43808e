"""Turns a user's bytes into text. charset-normalizer finds the encoding, and a byte that does not fit is an error."""

import codecs
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gridlife.core.errors import InputError

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

UTF_8 = "utf_8"
WINDOWS_1252 = "cp1252"
_WIDE_ENCODINGS = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
_START_BYTES = 4096
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_PRINTABLE_ASCII = re.compile(r"[ -~\t\r\n]")
#: Any byte is a character of Windows-1252, so a row of UTF-8 among such rows would be garbled without an error.
_UTF_8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")


class Decoded(NamedTuple):
    text: str
    encoding: str


def _best_match(sample: bytes, encodings: Sequence[str]) -> "CharsetMatch | None":
    """Return the reading of a sample in one of these encodings, or None if none fits. A tie goes to the earlier."""
    from charset_normalizer import from_bytes

    # The library scores text as prose, which a table is not. It would refuse "ÅÄÖ", and take a "€5" in UTF-8 for
    # Windows-1252. So it is asked for every encoding that fits, and the reading with the most ASCII wins.
    matches = from_bytes(sample, cp_isolation=list(encodings), threshold=math.inf, preemptive_behaviour=False)
    # It may file one reading under another by the hash of their texts, even where those differ.
    fitting = {reading.encoding: reading for match in matches for reading in (match, *match.submatch)}
    in_order = [fitting[encoding] for encoding in encodings if encoding in fitting]
    return max(in_order, key=_ascii_share, default=None)


def _ascii_share(match: "CharsetMatch") -> float:
    text = str(match)
    return len(_PRINTABLE_ASCII.findall(text)) / max(len(text), 1)


def file_encoding(content: bytes, chosen: str | None = None) -> str | None:
    """Return the encoding of a whole file, given at least its first bytes and the encoding that the user chose.

    A byte-order mark beats the user's choice. None means UTF-8 or Windows-1252, which `decode` tells apart, since
    the first character that differs between them may come anywhere in the file.
    """
    start = content[:_START_BYTES]
    if start.startswith(codecs.BOM_UTF8):
        return None
    # Latin-1 fits any bytes, so it stands for every encoding that is not wide.
    match = _best_match(start, ["latin_1", *_WIDE_ENCODINGS])
    if match is None or match.encoding not in _WIDE_ENCODINGS:
        return chosen
    if match.bom or chosen is None:
        return match.encoding
    return chosen


def decode(content: bytes, path: Path, encoding: str | None = None) -> Decoded:
    """Return whole lines of a file as text. With no encoding, the first line that is not ASCII decides it."""
    is_chosen_here = encoding is None
    if encoding is None:
        encoding = _encoding_of_lines(content, path)
    if is_chosen_here and encoding == WINDOWS_1252:
        in_utf_8 = _UTF_8_CHARACTER.search(content)
        if in_utf_8:
            raise _mixed_encodings(path, content, in_utf_8.start())
    try:
        return Decoded(content.decode(encoding), encoding)
    except UnicodeDecodeError as error:
        if is_chosen_here:
            raise _mixed_encodings(path, content, error.start) from None
        raise wrong_encoding(path, encoding) from None


def _encoding_of_lines(content: bytes, path: Path) -> str:
    first = _NOT_ASCII.search(content)
    if first is None:
        return UTF_8
    match = _best_match(_line_at(content, first.start()), [UTF_8, WINDOWS_1252])
    if match is None:
        raise wrong_encoding(path, "UTF-8 or Windows-1252")
    return match.encoding


def _line_at(content: bytes, position: int) -> bytes:
    start = content.rfind(b"\n", 0, position) + 1
    stop = content.find(b"\n", position)
    return content[start:] if stop < 0 else content[start:stop]


def wrong_encoding(path: Path, encoding: str) -> InputError:
    """Return the error for a file whose bytes do not fit an encoding."""
    return InputError(f"{path}: not valid {encoding.replace('_', '-')} text. Name its encoding with --encoding.")


def _mixed_encodings(path: Path, content: bytes, position: int) -> InputError:
    line = _line_at(content, position).decode(errors="replace").strip()
    return InputError(
        f"{path}: the line {line[:80]!r} is damaged, or is in another encoding than the lines before it. "
        "Correct that line, or name the file's encoding with --encoding."
    )
