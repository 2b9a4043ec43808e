"""A note is a caveat on a result. Its code stays the same from release to release, and its wording may not."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from yaml.representer import Representer, SafeRepresenter

#: The two columns in which a table holds a row's notes, as parallel JSON lists.
NOTE_COLUMNS = ("notes", "note_codes")


class Note(str):
    """A note is its text, and compares as that text does. Its `code` names the cause.

    The code is empty if the note was stored by a release that had no codes.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))


def _as_yaml(representer: SafeRepresenter, note: Note) -> Any:
    return representer.represent_str(str(note))


# PyYAML goes by the exact type, so it would refuse a note or write it as a Python object.
SafeRepresenter.add_representer(Note, _as_yaml)
Representer.add_representer(Note, _as_yaml)


def codes_of(notes: Iterable[Note]) -> list[str]:
    """Return the code of each note, in order."""
    return [note.code for note in notes]


def with_codes(texts: Sequence[str], codes: Sequence[str]) -> list[Note]:
    """Join stored texts with their codes. If they do not pair up, as when no codes were stored, every code is empty."""
    if len(codes) != len(texts):
        codes = [""] * len(texts)
    return [Note(code, text) for code, text in zip(codes, texts, strict=True)]


def note_fields(notes: Sequence[Note]) -> dict[str, list[str]]:
    """Return `notes` and `note_codes` as parallel lists, which is how `--json` shows them."""
    return {"notes": list(notes), "note_codes": codes_of(notes)}


def note_cells(notes: Sequence[Note]) -> dict[str, str]:
    """Return the cells in which a row of a table holds these notes."""
    return {name: json.dumps(values) for name, values in note_fields(notes).items()}


def notes_in(row: Mapping[str, Any]) -> list[Note]:
    """Return the notes that a row of a table holds."""
    return with_codes(_list_in(row["notes"]), _list_in(row.get("note_codes")))


def without_notes(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row of a table without the cells that hold its notes."""
    return {name: value for name, value in row.items() if name not in NOTE_COLUMNS}


def _list_in(cell: object) -> list[str]:
    """Read a JSON list. A null cell is None in Arrow and may be NaN in pandas, and holds nothing."""
    return list(json.loads(cell)) if isinstance(cell, str) else []
