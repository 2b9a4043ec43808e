"""Find whose outages a log holds: by a column, a flag, the file's name or a line above the header."""

import re

from gridlife.core.errors import InputError
from gridlife.core.labels import squash, unaccented
from gridlife.core.notes import Note
from gridlife.readers.fields import MOST_LISTED, Columns
from gridlife.readers.files import named_after
from gridlife.readers.headers import Header, listed
from gridlife.readers.options import OutageOptions
from gridlife.readers.outages.names import FIELDS
from gridlife.readers.outages.questions import Questions
from gridlife.readers.preamble import lines_above
from gridlife.readers.rows import id_fault, tidy_id

_KINDS = re.compile(
    r"(other|misc|unknown|inverter|transformer|tracker|combiner|facility|module|breaker|cable|line|pole|fuse|switch"
    r"|conductor|insulator|generator|gearbox|converter|turbine|meter|relay|recloser|overhead|underground)s?"
)


def one_component(
    header: Header, columns: Columns, options: OutageOptions, questions: Questions, notes: list[Note], is_needed: bool
) -> str | None:
    """Return the id of every row; or None, if a column gives the ids or none is needed."""
    path = header.table.path
    if sum(map(bool, (options.component, options.component_from, options.columns.get("component_id")))) > 1:
        raise InputError("Give only one of --component, --component-from and --column component_id.")
    named = named_after(path, options.component_from) if options.component_from else options.component
    if named is not None:
        fault = id_fault(tidy_id(named))
        if fault:
            raise InputError(f"{path}: the component's id {fault}.")
        columns.pop("component_id", None)
        return tidy_id(named)
    if "component_id" in columns:
        if "component_id" not in options.columns:
            _check_are_ids(header, columns, questions)
        return None
    for line in lines_above(header):
        key, _, value = line.partition(":")
        is_id = any(re.fullmatch(pattern, squash(unaccented(key))) for pattern in FIELDS.names["component_id"][:-1])
        if is_id and not id_fault(tidy_id(value)):
            notes.append(
                Note(
                    "component_from_preamble",
                    f"Every row is taken to belong to {tidy_id(value)!r}, as a line above the header says. "
                    "Give --component to use another id.",
                )
            )
            return tidy_id(value)
    if is_needed:
        questions.ask(
            f"no column is known to hold component_id. The headers are {listed(header.names, MOST_LISTED)}. Give "
            "--column component_id=HEADER; or, for a log of one component, --component ID or --component-from file."
        )
    return None


def _check_are_ids(header: Header, columns: Columns, questions: Questions) -> None:
    column = columns["component_id"][0]
    name = header.names[column]
    cells = header.samples(column)
    has_length = columns.keys() & {"end_time", "end_date", "duration"}
    # A table of daily counts may have a cause called Equipment.
    if not has_length and "0" in cells and all(map(str.isdigit, cells)):
        raise InputError(
            f"{header.place}: {name!r} seems to hold counts, and gridlife needs a row for each outage. "
            "If those are ids, give --column component_id=HEADER."
        )
    if 2 * sum(bool(_KINDS.fullmatch(squash(cell))) for cell in cells) > len(cells):
        questions.ask(
            f"{name!r} holds kinds of equipment, such as {cells[0]!r}, and not their ids. The headers are "
            f"{listed(header.names, MOST_LISTED)}. Give --column component_id=HEADER. "
            f"--where '{name}=KIND' keeps one kind."
        )
