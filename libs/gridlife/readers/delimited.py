"""Read delimited text. Arrow parses each block; Python's csv module takes the blocks that are not plain."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from gridlife.core.errors import InputError
from gridlife.core.limits import HEAD_ROWS, MAX_HEAD_ROWS, MAX_LINE_BYTES
from gridlife.core.notes import Note
from gridlife.readers.byte_streams import Piece, TextStream, is_gzip
from gridlife.readers.table import Batch, Body, Row, Table, batch_of_rows, shape_fault

# Commas come last, since a file with any of the others may have decimal commas too.
_DELIMITERS = ("\t", ";", "|", ",")
# A quote that stays open for longer is a stray one.
_MAX_RECORD_LINES = 50


class UnsplittableError(InputError):
    """A quoted cell spans lines, so pieces of the file cannot be trusted to start on a row."""


class DelimitedTable(Table):
    def __init__(
        self, path: Path, encoding: str | None, delimiter: str | None = None, head_rows: int = HEAD_ROWS
    ) -> None:
        self.stream = TextStream(path, encoding)
        filled_lines = (line for line, text in enumerate(self.stream.lines(), 1) if text.strip(" \t,;|"))
        last_line = max(islice(filled_lines, head_rows), default=0)
        lines = list(islice(self.stream.lines(), last_line))
        self.delimiter, *self._other_delimiters = [delimiter] if delimiter else _delimiters_of(lines)
        super().__init__(path, [row for row, _ in _records(lines, self.delimiter, 1) if row.width])

    def rivals(self) -> Iterator["DelimitedTable"]:
        """Yield the file cut by each other delimiter that it holds, as when every cause reads "Tree; wind".

        Then comes the file with a longer head, since a logger may first describe each of its channels.
        """
        yield from (DelimitedTable(self.path, self.stream.encoding, other) for other in self._other_delimiters)
        last_rows = self.head[HEAD_ROWS - 10 :]
        if last_rows and not all(re.search(r"\d\W\d", " ".join(row.cells)) and row.width > 2 for row in last_rows):
            yield DelimitedTable(self.path, self.stream.encoding, head_rows=MAX_HEAD_ROWS)

    def notes(self) -> list[Note]:
        if not self.stream.has_windows_1252:
            return []
        return [
            Note(
                "encoding_assumed",
                "The text is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding.",
            )
        ]

    def pieces(self, size_bytes: int) -> list[Piece]:
        size = self.path.stat().st_size
        if size < 2 * size_bytes or self.stream.encoding is not None or is_gzip(self.path):
            return []
        step = size // (size // size_bytes)
        cuts = [0]
        with self.path.open("rb") as file:
            for near in range(step, size - size_bytes // 2, step):
                file.seek(near)
                if not file.readline(MAX_LINE_BYTES).endswith(b"\n"):
                    return []
                cuts.append(file.tell())
        return [Piece(start, stop) for start, stop in zip(cuts, [*cuts[1:], size], strict=True)]

    def batches(self, body: Body, piece: Piece | None = None) -> Iterator[Batch]:
        to_skip = 0 if piece and piece.start else body.first_line - 1
        widths = Counter(
            len(row.cells) for row in self.head if row.line >= body.first_line and not shape_fault(row, body)
        )
        usual_width = widths.most_common(1)[0][0] if widths else body.width
        line = 1
        open_record = b""
        for block in self.stream.blocks(piece):
            if to_skip:
                *skipped, block = block.split(b"\n", to_skip)
                line += len(skipped)
                to_skip -= len(skipped)
            block, open_record = _split_off_open_record(open_record + block)
            if block:
                batch = self._batch(block, line, body, usual_width, piece)
                line = batch.last_line + 1
                yield batch
        if open_record:
            yield self._batch(open_record, line, body, usual_width, piece)

    def _batch(self, block: bytes, first_line: int, body: Body, usual_width: int, piece: Piece | None) -> Batch:
        lines = cache(lambda: block.decode().split("\n")[:-1])
        line_count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        batch = self._by_arrow(
            block, first_line, line_count, body, usual_width, lambda line: lines()[line - first_line]
        )
        if batch is None:
            records = list(_records(lines(), self.delimiter, first_line))
            if piece and any(text.count('"') % 2 or "\n" in text for _, text in records):
                raise UnsplittableError(f"{self.path}: a quoted cell spans lines.")
            texts = {row.line: text for row, text in records}
            batch = batch_of_rows([row for row, _ in records if row.width], body, texts.__getitem__)
        batch.last_line = first_line + line_count - 1
        return batch

    def _by_arrow(
        self, block: bytes, first_line: int, line_count: int, body: Body, width: int, text_of: Callable[[int], str]
    ) -> Batch | None:
        """Parse a block with Arrow, if every line is one row and every row of an unusual width is malformed."""
        if b'"' in block and (block.count(b'"') % 2 or f'{self.delimiter} "'.encode() in block):
            return None
        odd_rows: list[Row] = []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            odd_rows.append(Row(first_line + row.number - 1, _cells(row.text, self.delimiter)))
            return "skip" if len(odd_rows) < 1000 else "error"

        surplus = () if width <= body.widest else range(body.width, width)
        wanted = [str(column) for column in (*body.columns, *surplus)]
        try:
            parsed = arrow_csv.read_csv(
                pa.py_buffer(block),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(block) + 1, column_names=list(map(str, range(width)))
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, ignore_empty_lines=False, invalid_row_handler=set_aside
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        malformed = [(row.line, shape_fault(row, body) or "") for row in odd_rows if row.width]
        surplus_filled = any(parsed[str(column)].null_count < len(parsed) for column in surplus)
        if len(parsed) + len(odd_rows) != line_count or surplus_filled or not all(fault for _, fault in malformed):
            return None
        lines = np.arange(first_line, first_line + line_count)
        if odd_rows:
            lines = np.delete(lines, [row.line - first_line for row in odd_rows])
        return Batch(
            lines, {column: parsed[str(column)].combine_chunks() for column in body.columns}, text_of, malformed
        )


def _split_off_open_record(block: bytes) -> tuple[bytes, bytes]:
    """Hold back the last lines of a block if a quote opens in them, since the next block may close it."""
    if b'"' in block and block.count(b'"') % 2:
        cut = len(block)
        for _ in range(_MAX_RECORD_LINES):
            cut = block.rfind(b"\n", 0, max(cut - 1, 0)) + 1
            if block.count(b'"', cut) % 2:
                return block[:cut], block[cut:]
    return block, b""


def _cells(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        with suppress(csv.Error):
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return text.split(delimiter)


def _records(lines: list[str], delimiter: str, first_line: int) -> Iterator[tuple[Row, str]]:
    """Yield each row with its text.

    A quote that does not close properly is an ordinary character, and swallows no rows.
    """
    at = 0
    while at < len(lines):
        cells = None
        used = 1
        if lines[at].count('"') % 2:
            ahead = (line + "\n" for line in lines[at : at + _MAX_RECORD_LINES])
            reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells = next(reader)
                used = reader.line_num
            except csv.Error:
                cells = lines[at].split(delimiter)
        yield Row(first_line + at, cells or _cells(lines[at], delimiter)), "\n".join(lines[at : at + used])
        at += used


def _delimiters_of(lines: list[str]) -> list[str]:
    """Return the delimiter that Excel's `sep=` line names, or else all that occur.

    First come those that cut the most rows into equally many cells.
    """
    first_line = lines[0] if lines else ""
    declared = re.fullmatch(r'"?sep=(.)"?', first_line.rstrip(" "), re.IGNORECASE)
    if declared:
        return [declared[1]]

    def agreeing_rows(delimiter: str) -> set[int]:
        widths = [len(_cells(line, delimiter)) for line in lines]
        usual = [width for width, _ in Counter(widths).most_common() if width > 1][:1]
        return {row for row, width in enumerate(widths) if width in usual}

    rows = {}
    for delimiter in _DELIMITERS:
        agreeing = agreeing_rows(delimiter)
        if agreeing:
            rows[delimiter] = agreeing

    def is_unlikely(delimiter: str) -> bool:
        """Return whether the delimiter cuts few rows alike, or seems to lie inside the cells.

        One that lies inside the cells misses their header, which another cuts along with them.
        """
        own = rows[delimiter]
        has_no_header = bool(re.search(r"\d[-/.]\d+[-/.]\d", lines[min(own)]))
        is_in_cells = has_no_header and any(own | {min(own) - 1} <= other for other in rows.values())
        return is_in_cells or len(own) < 0.8 * max(map(len, rows.values()))

    return sorted(rows, key=is_unlikely) or [","]


def points_may_group(table: Table) -> bool:
    """Return whether 1.234 could be over a thousand. It could not in a file that commas divide, or in a typed one."""
    return isinstance(table, DelimitedTable) and table.delimiter != ","
