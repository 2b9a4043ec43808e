"""Parses files on the executors, sharing a large one out in pieces."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pyarrow as pa

from gridlife.core.errors import InputError, or_error
from gridlife.core.limits import MIB
from gridlife.core.paths import file_state
from gridlife.readers.byte_streams import Piece, first_bytes
from gridlife.readers.delimited import UnsplittableError
from gridlife.readers.extract import extract_of, size_bytes
from gridlife.readers.findings import RowFindings
from gridlife.readers.rows import Reject
from gridlife_jobs.ingest.rejects_file import RejectsFile, read_rejects_file
from gridlife_jobs.ingest.sources import Input, all_good
from gridlife_jobs.lake.data_files import WINDOW_ROWS, DataFile

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

F = TypeVar("F", bound=RowFindings)
D = TypeVar("D")
I = TypeVar("I", bound=Input)  # noqa: E741

#: A plain text or Parquet file of twice this size or more is shared out between executors.
PIECE_BYTES = 48 * MIB


@dataclass(frozen=True)
class Reader(Generic[I, F, D]):
    """One kind of file. A layout is whatever `plan` makes, with a method `pieces`."""

    table: str
    plan: Callable[[Path, Any], Any]
    findings: Callable[[], F]
    parse: Callable[[Any, F, Piece | None], Iterator[tuple[pa.Table, list[Reject]]]]
    judge: Callable[[Any, F], D]
    #: Writes some good rows as files of a table.
    store: Callable[[I, Any, pa.Table], list[DataFile]]
    rows_a_file: int = WINDOW_ROWS


@dataclass
class Parsed(Generic[I, F, D]):
    """A file or a piece. Data and reject files come with the number of lines before their piece."""

    input: I
    findings: F
    files: dict[DataFile, int] = field(default_factory=dict)
    rejects_files: dict[Path, int] = field(default_factory=dict)
    #: Only a whole file can be judged.
    judged: D | None = None

    @property
    def description(self) -> D:
        assert self.judged is not None
        return self.judged

    def rejects(self) -> Iterator[pa.Table]:
        for path, lines_before in self.rejects_files.items():
            yield from read_rejects_file(path, lines_before)


@dataclass(frozen=True)
class _Task(Generic[I]):
    input: I
    layout: Any = None
    piece: Piece | None = None


def parse_files(session: "SparkSession", reader: Reader[I, F, D], inputs: Sequence[I]) -> list[Parsed[I, F, D]]:
    from gridlife_jobs.engines.spark import run_tasks  # executors import this module, and need no Spark

    def parse_all(tasks: list[list[_Task[I]]]) -> list[list[Parsed[I, F, D] | InputError]]:
        flat = [task for file_tasks in tasks for task in file_tasks]
        results = iter(run_tasks(session, "Reading files", lambda task: or_error(_parse, reader, task), flat))
        return [[next(results) for _ in file_tasks] for file_tasks in tasks]

    tasks = all_good(or_error(_split, reader, file) for file in inputs)
    results = parse_all(tasks)
    again = [
        k
        for k, file_results in enumerate(results)
        if any(isinstance(result, UnsplittableError) for result in file_results)
    ]
    for k, parsed_again in zip(again, parse_all([[_Task(inputs[k])] for k in again]), strict=True):
        tasks[k], results[k] = [_Task(inputs[k])], parsed_again
    return all_good(
        or_error(_join, reader, file_tasks[0], file_results)
        for file_tasks, file_results in zip(tasks, results, strict=True)
    )


def _split(reader: Reader[I, F, D], file: I) -> list[_Task[I]]:
    if size_bytes(file.path) < PIECE_BYTES // 2 or first_bytes(file.path).startswith((b"PK", b"\xd0\xcf")):
        return [_Task(file)]
    layout = reader.plan(file.path, file.options)
    return [_Task(file, layout, piece) for piece in layout.pieces(PIECE_BYTES)] or [_Task(file)]


def _parse(reader: Reader[I, F, D], task: _Task[I]) -> Parsed[I, F, D]:
    file = task.input
    layout = task.layout or reader.plan(file.path, file.options)
    parsed: Parsed[I, F, D] = Parsed(file, reader.findings())
    waiting: list[pa.Table] = []

    def flush() -> None:
        if any(map(len, waiting)):
            rows = pa.concat_tables(waiting)
            rows = rows.append_column("source_id", pa.repeat(file.source_id, len(rows)))
            parsed.files |= dict.fromkeys(reader.store(file, layout, rows), 0)
        waiting.clear()

    with RejectsFile(file.folder, file.path, file.source_id, reader.table) as rejects_file:
        for rows, rejects in reader.parse(layout, parsed.findings, task.piece):
            rejects_file.add(rejects)
            waiting.append(rows)
            if sum(map(len, waiting)) >= reader.rows_a_file:
                flush()
        flush()
    parsed.rejects_files = dict.fromkeys(filter(None, [rejects_file.path]), 0)
    return parsed if task.piece else replace(parsed, judged=reader.judge(layout, parsed.findings))


def _join(reader: Reader[I, F, D], first: _Task[I], results: list[Parsed[I, F, D] | InputError]) -> Parsed[I, F, D]:
    whole: Parsed[I, F, D] = Parsed(first.input, reader.findings())
    for piece in results:
        if isinstance(piece, InputError):
            raise piece
        whole.files |= dict.fromkeys(piece.files, whole.findings.lines)
        whole.rejects_files |= dict.fromkeys(piece.rejects_files, whole.findings.lines)
        whole.findings.add_piece(piece.findings)
        whole.judged = piece.judged
    if not extract_of(first.input.path) and file_state(first.input.path) != first.input.state:
        raise InputError(f"{first.input.path}: the file changed while it was being read. Run the ingest again.")
    return replace(whole, judged=reader.judge(first.layout, whole.findings)) if first.piece else whole
