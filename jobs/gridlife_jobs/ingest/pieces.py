"""Parses files on the executors, sharing a large one out in pieces."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import pyarrow as pa

from gridlife.core.errors import InputError, NoRowsError, or_error
from gridlife.core.limits import MIB
from gridlife.core.paths import file_state
from gridlife.readers.byte_streams import Piece, first_bytes
from gridlife.readers.delimited import UnsplittableError
from gridlife.readers.extract import extract_of, size_bytes
from gridlife.readers.findings import RowFindings
from gridlife.readers.rows import Reject
from gridlife_jobs.ingest.rejects_file import RejectsFile, read_rejects_file
from gridlife_jobs.lake.data_files import WINDOW_ROWS, DataFile
from gridlife_jobs.sources.identity import QUICK_CHECK_BYTES, Input, all_good
from gridlife_jobs.study import Study

F = TypeVar("F", bound=RowFindings)
D = TypeVar("D")
T = TypeVar("T")

#: A plain text or Parquet file of twice this size or more is shared out between executors.
PIECE_BYTES = 48 * MIB


@dataclass(frozen=True)
class Reader(Generic[F, D]):
    """One kind of file. A layout is whatever `plan` makes, with a method `pieces`."""

    table: str
    plan: Callable[[Input], Any]
    findings: Callable[[], F]
    parse: Callable[[Any, F, Piece | None], Iterator[tuple[pa.Table, list[Reject]]]]
    judge: Callable[[Any, F], D]
    #: Writes some good rows as files of a table, in a folder.
    store: Callable[[Input, Any, pa.Table, Path], list[DataFile]]
    rows_a_file: int = WINDOW_ROWS


@dataclass
class Parsed(Generic[F, D]):
    """A file or a piece. Data and reject files come with the number of lines before their piece."""

    input: Input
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
class _Task:
    input: Input
    layout: Any = None
    piece: Piece | None = None


class ParsedFiles(NamedTuple, Generic[F, D]):
    with_rows: list[Parsed[F, D]]
    empty: list[tuple[Input, NoRowsError]]


def parse_files(study: Study, reader: Reader[F, D], inputs: Sequence[Input], folder: Path) -> ParsedFiles[F, D]:
    """Their rows are written to `folder`. Small files with no rows are found without Spark."""
    from gridlife_jobs.engines import spark, spark_session  # executors import this module, and need no Spark

    def parse_all(tasks: list[list[_Task]]) -> list[list[Parsed[F, D] | InputError]]:
        flat = [task for file_tasks in tasks for task in file_tasks]
        if not flat:
            return []
        session = spark_session.session(study.spark)
        parse = partial(_parse, reader, folder)
        results = iter(spark.run_tasks(session, "Reading files", lambda task: or_error(parse, task), flat))
        return [[next(results) for _ in file_tasks] for file_tasks in tasks]

    empty: list[tuple[Input, NoRowsError]] = []

    def with_rows(outcomes: Iterable[tuple[Input, T | InputError]]) -> list[T]:
        outcomes = list(outcomes)
        empty.extend((source, outcome) for source, outcome in outcomes if isinstance(outcome, NoRowsError))
        return all_good(outcome for _, outcome in outcomes if not isinstance(outcome, NoRowsError))

    tasks = with_rows((source, or_error(_split, reader, source, source is inputs[0])) for source in inputs)
    results = parse_all(tasks)
    again = [
        k
        for k, file_results in enumerate(results)
        if any(isinstance(result, UnsplittableError) for result in file_results)
    ]
    whole_files = [[_Task(tasks[k][0].input)] for k in again]
    for k, whole_file, parsed_again in zip(again, whole_files, parse_all(whole_files), strict=True):
        tasks[k], results[k] = whole_file, parsed_again
    parsed = with_rows(
        (file_tasks[0].input, or_error(_join, reader, file_tasks[0], file_results))
        for file_tasks, file_results in zip(tasks, results, strict=True)
    )
    return ParsedFiles(parsed, empty)


def _split(reader: Reader[F, D], file: Input, is_first: bool) -> list[_Task]:
    if is_first and size_bytes(file.path) < QUICK_CHECK_BYTES:
        reader.plan(file)
    if size_bytes(file.path) < PIECE_BYTES // 2 or first_bytes(file.path).startswith((b"PK", b"\xd0\xcf")):
        return [_Task(file)]
    layout = reader.plan(file)
    return [_Task(file, layout, piece) for piece in layout.pieces(PIECE_BYTES)] or [_Task(file)]


def _parse(reader: Reader[F, D], folder: Path, task: _Task) -> Parsed[F, D]:
    file = task.input
    layout = task.layout or reader.plan(file)
    parsed: Parsed[F, D] = Parsed(file, reader.findings())
    waiting: list[pa.Table] = []

    def flush() -> None:
        if any(map(len, waiting)):
            rows = pa.concat_tables(waiting)
            rows = rows.append_column("source_id", pa.repeat(file.source_id, len(rows)))
            parsed.files |= dict.fromkeys(reader.store(file, layout, rows, folder), 0)
        waiting.clear()

    with RejectsFile(folder, file.path, file.source_id, reader.table) as rejects_file:
        for rows, rejects in reader.parse(layout, parsed.findings, task.piece):
            rejects_file.add(rejects)
            waiting.append(rows)
            if sum(map(len, waiting)) >= reader.rows_a_file:
                flush()
        flush()
    parsed.rejects_files = dict.fromkeys(filter(None, [rejects_file.path]), 0)
    return parsed if task.piece else replace(parsed, judged=reader.judge(layout, parsed.findings))


def _join(reader: Reader[F, D], first: _Task, results: list[Parsed[F, D] | InputError]) -> Parsed[F, D]:
    whole: Parsed[F, D] = Parsed(first.input, reader.findings())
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
