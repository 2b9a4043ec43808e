"""Read a file's bytes, unpacked and decoded, as blocks of whole lines of UTF-8."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any, NamedTuple

from gridlife.core.errors import InputError
from gridlife.core.limits import (
    MAX_EMPTY_LINES,
    MAX_LINE_BYTES,
    MAX_UNPACK_RATIO,
    MAX_WHOLE_FILE_BYTES,
    MIB,
    UNPACK_ALLOWANCE_BYTES,
)
from gridlife.core.stores import StoreError
from gridlife.readers.extract import check_has_rows, extract_of
from gridlife.readers.text_encodings import file_encoding, to_utf_8, wrong_encoding

BLOCK_BYTES = 8 * MIB


class Piece(NamedTuple):
    """This is a stretch of a file that can be read alone: bytes of a text file, or row groups of a Parquet file."""

    start: int
    stop: int


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """Open the file, unpacking it if it is gzip. A fault in reading it becomes a clear error."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}.")
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if is_gzip(path) else file
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is cut short or damaged. Fetch it again.") from None
    except StoreError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def first_bytes(path: Path, size: int = 4096) -> bytes:
    check_has_rows(path)
    extract = extract_of(path)
    with opened(extract.parts[0] if extract else path) as file:
        return file.read(size)


def whole_file(path: Path) -> bytes:
    content = bytearray()
    for block in _raw_blocks(path, None, BLOCK_BYTES):
        content += block
        if len(content) > MAX_WHOLE_FILE_BYTES:
            raise InputError(
                f"{path}: over the limit of {MAX_WHOLE_FILE_BYTES // MIB:,} MiB for this format. Save it as CSV."
            )
    return bytes(content)


def whole_text(path: Path, chosen_encoding: str | None = None) -> str:
    """Return the text of a file that is read all at once, without its byte-order mark."""
    content = whole_file(path)
    encoding = file_encoding(content, chosen_encoding)
    try:
        text = content.decode(encoding) if encoding else to_utf_8(content, path).decode()
    except UnicodeError:
        raise wrong_encoding(path, encoding or "UTF-8") from None
    return text.lstrip("\ufeff")


class TextStream:
    """This reads a text file as UTF-8 whose lines end in LF, whatever the file used."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        #: As `file_encoding` gives it.
        self.encoding = encoding
        #: Whether any of the lines that have been read were taken as Windows-1252.
        self.has_windows_1252 = False

    def blocks(self, piece: Piece | None = None, size: int | None = None) -> Iterator[bytes]:
        """Yield the text in blocks of about `size` bytes that end at the end of a line."""
        rest = b""
        at_start = True
        empty_lines = 0
        for block in self._utf8_blocks(piece, size or BLOCK_BYTES):
            text = rest + block
            if at_start and len(text) >= len(codecs.BOM_UTF8):
                text = text.removeprefix(codecs.BOM_UTF8)
                at_start = False
            # A CR at the very end may be half of a CRLF.
            cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, len(text) - 1)) + 1
            while cut > 1 and text[cut - 1] == ord("\r") and text[cut:].strip(b"\r") == b"":
                cut = max(text.rfind(b"\n", 0, cut - 1), text.rfind(b"\r", 0, cut - 1)) + 1
            self._check_line_length(text)
            rest = text[cut:]
            text = text[:cut]
            if text:
                text = self._clean(text)
                filled = len(text.rstrip(b" \t,;|\n"))
                if filled:
                    empty_lines = 0
                empty_lines += text.count(b"\n", filled)
                if empty_lines > MAX_EMPTY_LINES:
                    raise InputError(f"{self.path}: over the limit of {MAX_EMPTY_LINES:,} empty lines in a row.")
                yield text
        if rest:
            yield self._clean(rest + b"\n")

    def lines(self) -> Iterator[str]:
        for block in self.blocks(size=MIB // 4):
            yield from block.decode().split("\n")[:-1]

    def _check_line_length(self, text: bytes) -> None:
        start = 0
        while len(text) - start > MAX_LINE_BYTES:
            stop = start + MAX_LINE_BYTES + 1
            start = max(text.rfind(b"\n", start, stop), text.rfind(b"\r", start, stop)) + 1
            if start == 0:
                raise InputError(
                    f"{self.path}: a line is over the limit of {MAX_LINE_BYTES // MIB} MiB. Is this a table?"
                )

    def _clean(self, text: bytes) -> bytes:
        if b"\r" in text:
            # CR CR LF comes from writing CRLF through a text-mode file on Windows.
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if text.isascii() or self.encoding is not None:
            return text
        in_utf_8 = to_utf_8(text, self.path)
        self.has_windows_1252 |= in_utf_8 != text
        return in_utf_8

    def _utf8_blocks(self, piece: Piece | None, size: int) -> Iterator[bytes]:
        blocks = _raw_blocks(self.path, piece, size)
        if self.encoding is None:
            yield from blocks
            return
        try:
            for text in codecs.iterdecode(blocks, self.encoding):
                yield text.encode()
        except UnicodeError:
            raise wrong_encoding(self.path, self.encoding) from None


def _raw_blocks(path: Path, piece: Piece | None, size: int) -> Iterator[bytes]:
    """Yield the unpacked bytes, and stop at a file that unpacks to far more than a table would."""
    with opened(path) as file:
        packed: Any = (file.fileobj if isinstance(file, gzip.GzipFile) else None) or file
        position = file.seek(piece.start) if piece else 0
        while True:
            block = file.read(min(size, piece.stop - position) if piece else size)
            if not block:
                break
            position += len(block)
            if position > UNPACK_ALLOWANCE_BYTES + MAX_UNPACK_RATIO * packed.tell():
                raise InputError(
                    f"{path}: unpacks to over {MAX_UNPACK_RATIO} times its size, which no real table does."
                )
            yield block
