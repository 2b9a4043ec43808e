"""`parts import`: makers' files to a catalog of parts."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import yaml

from gridlife.core.errors import InputError, or_error
from gridlife.core.paths import located
from gridlife.readers.devices.parts import ImportedPart, read_parts
from gridlife.readers.numbers import loose_number
from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.presentation.printing import dump_json, print_table

_FIRST_LINE = "# Written by `gridlife parts import`, which replaces this file only while its digest holds: {}\n"


def import_parts(
    files: Sequence[str], output: Path, rated_a: float | None, variables: Sequence[str]
) -> list[ImportedPart]:
    if rated_a is not None and not 0 < rated_a < math.inf:
        raise InputError("--rated-current must be above zero.")
    values = {name.strip(): loose_number(text) for name, _, text in (pair.partition("=") for pair in variables)}
    bad = [name for name, number in values.items() if math.isnan(number)]
    if bad:
        raise InputError(f"--variable {bad[0]}: expected NAME=NUMBER.")
    if output.is_file() and (old := output.read_bytes()) and old != _signed(old.partition(b"\n")[2]):
        raise InputError(
            f"{output} was edited, or not written by `parts import`, so it is left as it is. Name another file."
        )
    results = [or_error(read_parts, located(file), rated_a, values) for file in dict.fromkeys(files)]
    faults = [str(result) for result in results if isinstance(result, InputError)]
    if faults:
        raise InputError(f"{' '.join(faults[:5])} Nothing was written.")
    parts = [part for result in results if not isinstance(result, InputError) for part in result]
    twice = [name for name, count in Counter(part.name for part in parts).items() if count > 1]
    if twice:
        raise InputError(f"Two of the files describe {twice[0]}. Import one of them.")
    catalog = {"parts": {part.name: part.entry for part in parts}}
    text = yaml.safe_dump(catalog, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200)
    with atomic_write(output) as file:
        file.write(_signed(text.encode()))
    return parts


def _signed(content: bytes) -> bytes:
    return _FIRST_LINE.format(hashlib.sha256(content).hexdigest()[:12]).encode() + content


def print_parts(parts: Sequence[ImportedPart], output: Path, as_json: bool) -> None:
    if as_json:
        records = [{key: value for key, value in part._asdict().items() if key != "entry"} for part in parts]
        dump_json({"catalog": output, "parts": records})
        return
    print(f"Wrote {output}. Each error shown is the fit's largest between 20 and 100 % of the rated current.\n")
    rows = (
        (
            p.name,
            p.kind,
            f"{p.rated_current_a:g}",
            f"{p.on_state_error:.1%}",
            "" if p.switching_error is None else f"{p.switching_error:.1%}",
        )
        for p in parts
    )
    print_table(("part", "kind", ">A", ">on-state error", ">switching error"), rows)
    for part in parts:
        print(f"\n{part.name}:", *part.notes, sep="\n  ")
    print(
        f"\nTo use these parts, name them in a design in another catalog file, and give --catalog {output} before "
        "that file."
    )
