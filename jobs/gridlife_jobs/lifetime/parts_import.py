"""The command `parts import` turns makers' device files into a catalog of parts."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import yaml

from gridlife.core.errors import InputError, or_error
from gridlife.core.notes import note_fields
from gridlife.core.paths import located
from gridlife.readers.devices.parts import ImportedPart, read_parts
from gridlife.readers.numbers import loose_number
from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.presentation.printing import dump_json, print_table

_FIRST_LINE = "# Written by `gridlife parts import`, which replaces this file only while its digest holds: {}\n"


def import_parts(
    files: Sequence[str], output: Path, rated_a: float | None, variables: Sequence[str]
) -> list[ImportedPart]:
    """Fit the parts in the files, and write them to `output` unless somebody has edited that file."""
    if rated_a is not None and not 0 < rated_a < math.inf:
        raise InputError("--rated-current must be above zero.")
    values = {}
    for variable in variables:
        name, _, text = variable.partition("=")
        values[name.strip()] = loose_number(text)
    bad = [name for name, number in values.items() if math.isnan(number)]
    if bad:
        raise InputError(f"--variable {bad[0]}: expected NAME=NUMBER.")
    if not _may_replace(output):
        raise InputError(
            f"{output} was edited, or not written by `parts import`, so it is left as it is. Name another file."
        )

    parts: list[ImportedPart] = []
    faults = []
    for path in dict.fromkeys(files):
        result = or_error(read_parts, located(path), rated_a, values)
        if isinstance(result, InputError):
            faults.append(str(result))
        else:
            parts += result
    if faults:
        raise InputError(f"{' '.join(faults[:5])} Nothing was written.")
    twice = [name for name, count in Counter(part.name for part in parts).items() if count > 1]
    if twice:
        raise InputError(f"Two of the files describe {twice[0]}. Import one of them.")
    catalog = {"parts": {part.name: part.entry for part in parts}}
    text = yaml.safe_dump(catalog, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200)
    with atomic_write(output) as file:
        file.write(_signed(text.encode()))
    return parts


def _may_replace(output: Path) -> bool:
    """Return whether a file is missing, empty, or just as this command wrote it."""
    if not output.is_file():
        return True
    old = output.read_bytes()
    _, _, content = old.partition(b"\n")
    return not old or old == _signed(content)


def _signed(content: bytes) -> bytes:
    """Put a line with the content's digest before it."""
    return _FIRST_LINE.format(hashlib.sha256(content).hexdigest()[:12]).encode() + content


def print_parts(parts: Sequence[ImportedPart], output: Path, as_json: bool) -> None:
    if as_json:
        records = [part._asdict() | note_fields(part.notes) for part in parts]
        for record in records:
            del record["entry"]
        dump_json({"catalog": output, "parts": records})
        return
    print(f"Wrote {output}. Each error shown is the fit's largest between 20 and 100 % of the rated current.\n")
    rows = []
    for part in parts:
        switching_error = "" if part.switching_error is None else f"{part.switching_error:.1%}"
        rows.append((part.name, part.kind, f"{part.rated_current_a:g}", f"{part.on_state_error:.1%}", switching_error))
    print_table(("part", "kind", ">A", ">on-state error", ">switching error"), rows)
    for part in parts:
        print(f"\n{part.name}:", *part.notes, sep="\n  ")
    print(
        f"\nTo use these parts, name them in a design in another catalog file, and give --catalog {output} before "
        "that file."
    )
