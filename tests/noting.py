"""Find a note by its code, so that no test rests on a note's wording."""

from gridlife.core.notes import notes_in, with_codes


def noted(source, code):
    """The text of the notes that have this code, of which there must be one at least.

    `source` is a sequence of notes, a row of a table, or an object of `--json` that has `notes`.
    """
    if isinstance(source, list | tuple):
        notes = source
    elif isinstance(source["notes"], str):
        notes = notes_in(source)
    else:
        notes = with_codes(source["notes"], source["note_codes"])
    found = [note for note in notes if note.code == code]
    assert found, f"no note has the code {code}: {[(note.code, note) for note in notes]}"
    return " ".join(found)
