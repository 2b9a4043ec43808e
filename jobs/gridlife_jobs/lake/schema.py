"""What a table's declaration is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

if TYPE_CHECKING:
    import pandas as pd

TEXT = pa.string()
NUMBER = pa.float64()
WHOLE = pa.int64()
FLAG = pa.bool_()
DAY = pa.date32()
TIME = pa.timestamp("us", "UTC")


class Column(NamedTuple):
    name: str
    type: pa.DataType
    meaning: str


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    meaning: str
    #: The job that writes it.
    job: str
    columns: tuple[Column, ...]
    #: The order in which it is exported; a leading minus means falling.
    order: tuple[str, ...]
    partition: str | None = None
    #: Columns that only gridlife's own bookkeeping needs, and that exports leave out.
    internal: tuple[str, ...] = ()
    #: The internal columns that only an earlier release wrote. They are exported where they still hold values.
    retired: tuple[str, ...] = ()
    #: For a table that only an earlier release wrote, the one that took its place. Its job's next run empties it.
    replaced_by: str | None = None

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    @property
    def writer(self) -> str:
        """Tables of one writer share a lock, and change together."""
        return self.name if self.job == "every job" else self.job.split()[0]

    @property
    def sort_keys(self) -> list[tuple[str, str]]:
        return [(name.lstrip("-"), "descending" if name.startswith("-") else "ascending") for name in self.order]

    def conform(self, rows: pa.Table) -> pa.Table:
        """Return `rows` with this table's columns and types. One that it lacks is null; an unknown one is a fault."""
        unknown = set(rows.column_names) - set(self.schema.names)
        if unknown:
            raise ValueError(f"{self.name} has no column {sorted(unknown)}")
        # pandas gives a column with no values the type of a number, which cannot be cast to every other.
        filled = {name for name in rows.column_names if rows[name].null_count < len(rows)}
        columns = [rows[each.name] if each.name in filled else pa.nulls(len(rows), each.type) for each in self.schema]
        return pa.table(columns, names=self.schema.names).cast(self.schema)

    def of_records(self, records: Sequence[Mapping[str, Any]]) -> pa.Table:
        """Rows of a result table, still without `study` and `run_id`, as are the next. NaN becomes null."""
        schema = pa.schema(list(self.schema)[:-2])
        return pa.table(
            [pa.array([row.get(f.name) for row in records], f.type, from_pandas=True) for f in schema], schema
        )

    def of_frames(self, frames: Iterable["pd.DataFrame"]) -> pa.Table:
        parts = (self.conform(pa.Table.from_pandas(frame, preserve_index=False)) for frame in frames if len(frame))
        return pa.concat_tables([self.schema.empty_table(), *parts]).drop_columns(["study", "run_id"])


def columns(*declared: tuple[str, pa.DataType, str]) -> tuple[Column, ...]:
    return tuple(Column(*column) for column in declared)


def result_tables(
    job: str, *key_columns: tuple[str, pa.DataType, str], sort_by_keys: bool = True
) -> Callable[..., Table]:
    """Makes tables that start with these columns, and that hold each study's latest run."""
    whose = (("study", TEXT, "The study's name"), ("run_id", TEXT, "The run, as in `runs`"))
    keys = ("study", *(column[0] for column in key_columns if sort_by_keys))

    def make(name: str, meaning: str, order: tuple[str, ...], *own_columns: tuple[str, pa.DataType, str]) -> Table:
        internal = (INPUTS_DIGEST[0],) if INPUTS_DIGEST in own_columns else ()
        return Table(name, meaning, job, columns(*key_columns, *own_columns, *whose), keys + order, "study", internal)

    return make


#: What the lake remembers of a file, to know whether it has changed.
FILE_RECORD = (
    ("source_file", TEXT, "The file's full path when it was last read"),
    ("sha256", TEXT, "The file's SHA-256 digest"),
    ("file_state", TEXT, "The file's size and times on disk, used to avoid hashing it again"),
    ("read_options", TEXT, "The options that it was read with, as JSON"),
    ("sequence", WHOLE, "The order in which the files were first ingested"),
    ("complete", FLAG, "Whether the file was stored completely. If not, it is read again"),
    ("run_id", TEXT, "The run, as in `runs`"),
)
INPUTS_DIGEST = ("inputs_digest", TEXT, "A digest of the row's inputs. `run` reuses the row while they are unchanged")
NOTE_CODES = ("note_codes", TEXT, "The code of each of `notes`, as a JSON list; null in rows of an earlier release")
LIST_ORIGIN = (
    ("source_file", TEXT, "The list that it came from"),
    ("source_id", WHOLE, "That list, as in `sources`"),
)
