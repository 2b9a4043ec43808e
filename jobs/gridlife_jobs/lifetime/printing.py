"""Lives and designs on standard output."""

import shlex
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gridlife.core.phrases import counted
from gridlife_jobs.lifetime.wording import WARNINGS
from gridlife_jobs.presentation import wording
from gridlife_jobs.presentation.printing import MOST_ROWS, dump_json, print_more, print_table
from gridlife_jobs.presentation.table_formats import json_records
from gridlife_jobs.presentation.wording import and_failed

if TYPE_CHECKING:
    from gridlife.catalog.loader import Catalog, Entry
    from gridlife_jobs.lifetime.job import LifetimeSummary


def print_lives(summary: "LifetimeSummary", as_json: bool, lake: str) -> None:
    lives = summary.lives
    good, failed = lives.filter(lives["error"].is_null()), lives.filter(lives["error"].is_valid())
    if as_json:
        dump_json(
            {
                "run_id": summary.run_id,
                "assessed": len(good),
                "failed": len(failed),
                "converters": list(json_records(lives.schema, [lives])),
            }
        )
        return
    export = "gridlife export {}" + (
        "" if lake == "lake" else f" --lake {shlex.quote(lake)}".replace("{", "{{").replace("}", "}}")
    )
    print(f"{counted(len(good), 'converter')} assessed{and_failed(len(failed))}. Shortest B10 life first, in years:\n")
    figures = ("b1_years", "b10_years", "b50_years", "age_years", "remaining_life_years")
    print_table(
        ("converter", "site", "design", ">B1", ">B10", ">B50", ">age", ">left", "weakest part", ">peak °C"),
        (
            (
                row["converter_id"],
                row["site_id"],
                row["design"],
                *(wording.years(row[name]) for name in figures),
                row["weakest_part"],
                row["peak_junction_c"] and round(row["peak_junction_c"]),
            )
            for row in good[:MOST_ROWS].to_pylist()
        ),
    )
    print_more(len(good), export.format("converter_life"))
    if raised := Counter(code for codes in good["warnings"].to_pylist() for code in codes.split(", ") if code):
        print(f"\nWarnings ({export.format('lifetime_warnings')}):")
        for code, meaning in WARNINGS.items():
            if raised[code]:
                print(f"  {code}, {counted(raised[code], 'converter')}: {meaning}")
    if len(failed):
        print("\nFailed:")
        for row in failed[:MOST_ROWS].to_pylist():
            print(f"  {row['converter_id']}: {row['error']}")
        print_more(len(failed), export.format("converter_life"))


def print_designs(catalog: "Catalog") -> None:
    rows = (
        (name, f"{e.design.rated_power_kw:g}", len(e.assumed), e.design.description)
        for name, e in catalog.entries.items()
    )
    print_table(("design", ">kW", ">assumed values", "description"), rows)


def print_design(entry: "Entry") -> None:
    def values(node: Any, path: str) -> Iterator[tuple[str, Any]]:
        if isinstance(node, dict):
            for key, child in node.items():
                yield from values(child, f"{path}.{key}".lstrip("."))
        elif node is not None and not path.endswith("description"):
            yield path, node

    print(
        f"{entry.name}: {entry.design.description}\nParts: "
        f"{', '.join(f'{n} x {name}' for name, n in entry.design.part_counts().items())}\n"
    )
    rows = (
        (path, f"{value:g}" if isinstance(value, float) else value, origin and origin.basis, origin and origin.source)
        for path, value in values(entry.design.model_dump(mode="json"), "")
        for origin in [entry.origins.get(path)]
    )
    print_table(("key", "value", "basis", "source"), rows)
