"""Results on standard output: as text for people, or as JSON."""

import datetime as dt
import json
import shlex
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from gridlife.core.phrases import counted, duration, first_and_more
from gridlife_jobs import wording
from gridlife_jobs.console import say
from gridlife_jobs.table_formats import json_records, write_csv

if TYPE_CHECKING:
    import pyarrow as pa

    from gridlife.catalog.loader import Catalog, Entry
    from gridlife_jobs.ingest.sources import IngestSummary
    from gridlife_jobs.lifetime.job import LifetimeSummary
    from gridlife_jobs.preview import Preview

MOST_ROWS = 20


def dump_json(content: Mapping[str, Any]) -> None:
    print(
        json.dumps(
            content, indent=2, default=lambda value: value.isoformat() if isinstance(value, dt.date) else str(value)
        )
    )


def records_of(rows: "pa.Table") -> list[dict[str, Any]]:
    return list(json_records(rows.schema, [rows]))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that never cut an id short. A heading that starts with > is set to the right."""
    cells = [
        [heading.lstrip(">") for heading in headings],
        *(["" if cell is None else str(cell) for cell in row] for row in rows),
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padding = (" " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True))
        print(
            "  ".join(
                pad + cell if h.startswith(">") else cell + pad
                for h, pad, cell in zip(headings, padding, row, strict=True)
            ).rstrip()
        )


def print_more(total: int, where: str) -> None:
    if total > MOST_ROWS:
        print(f"... and {total - MOST_ROWS:,} more: {where}")


def _short(value: object) -> object:
    if isinstance(value, dt.datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}Z"
    return f"{value:.7g}" if isinstance(value, float) else value


def ingest(summary: "IngestSummary", as_json: bool) -> None:
    if as_json:
        files = [
            {"file": f.path, "format": f.format, "columns": f.headers, "notes": f.notes, **f.counts.as_dict()}
            for f in summary.files
        ]
        whole = {"table": summary.table, "run_id": summary.run_id, **summary.counts.as_dict(), "notes": summary.notes}
        dump_json({**whole, "files": files, "unchanged": summary.unchanged, "sites": summary.sites})
        return
    if summary.files:
        formats = ", ".join(sorted({file.format for file in summary.files}))
        print(f"{counted(len(summary.files), 'file')} ({formats}): {summary.counts}")
    if summary.unchanged:
        print(f"{counted(len(summary.unchanged), 'file')} unchanged since the last ingest, and not read again.")
    if bad := next((file for file in summary.files if file.first_reject), None):
        assert bad.first_reject is not None
        print(
            f"First reject: {bad.path}, line {bad.first_reject.line}: {bad.first_reject.reason}. "
            "`gridlife export rejects` has them all."
        )
    noted: dict[str, list[str]] = {}
    for file in summary.files:
        for note in file.notes:
            noted.setdefault(note, []).append(file.path.name)
    for note, names in list(noted.items())[:MOST_ROWS]:
        print(f"Note, {first_and_more(names)}: {note}")
    print_more(len(noted), "--json")
    for note in summary.notes:
        print(note)
    if summary.sites:
        _sites(summary.sites)


def _sites(sites: Sequence[Mapping[str, Any]]) -> None:
    def row(site: Mapping[str, Any]) -> Iterator[object]:
        yield from (
            site["site_id"],
            site["first_time"].date(),
            site["last_time"].date(),
            site["step_s"] and duration(site["step_s"]),
        )
        yield from (
            f"{site[name]:.0%}" if site[name] else "-"
            for name in ("ghi_coverage", "temperature_coverage", "wind_coverage", "power_coverage")
        )
        yield site["flags"]

    print()
    print_table(
        ("site", "from", "to", ">step", ">sun", ">temp", ">wind", ">power", "flags"),
        map(list, map(row, sites[:MOST_ROWS])),
    )
    print_more(len(sites), "gridlife export sites")
    raised = {flag for site in sites for flag in site["flags"].split(", ")}
    print(
        "".join(f"\n{flag}: {meaning}" for flag, meaning in wording.FLAGS.items() if flag in raised),
        end="\n" * (raised != {""}),
    )


def preview(shown: "Preview", as_csv: bool, as_json: bool) -> None:
    if as_csv:
        write_csv(shown.rows.schema, [shown.rows], sys.stdout.buffer)
        rejects = (f"line {reject.line}: {reject.reason}" for reject in shown.rejects[:MOST_ROWS])
        for line in (str(shown.counts), *shown.notes, *rejects):
            say(line)
        return
    if as_json:
        rejects_shown = [reject._asdict() for reject in shown.rejects[:1000]]
        dump_json(
            {
                "file": shown.path,
                **shown.facts,
                "columns": shown.headers,
                **shown.counts.as_dict(),
                "notes": shown.notes,
                "rejects": rejects_shown,
            }
        )
        return
    print_table(
        ("file", str(shown.path)), [(name, _short(value)) for name, value in shown.facts.items() if value is not None]
    )
    print()
    print_table(("column", "read from"), shown.headers.items())
    print()
    print_table(
        shown.rows.column_names, ([_short(value) for value in row.values()] for row in shown.rows[:5].to_pylist())
    )
    print(f"\n{shown.counts}")
    for reject in shown.rejects[:MOST_ROWS]:
        print(f"Rejected, line {reject.line}: {reject.reason}")
    print_more(len(shown.rejects), "--json")
    for note in shown.notes:
        print(f"Note: {note}")


def lifetime(summary: "LifetimeSummary", as_json: bool, lake: str) -> None:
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
    print(
        f"{counted(len(good), 'converter')} assessed{f', {len(failed):,} failed' * bool(len(failed))}. "
        "Shortest B10 life first, in years:\n"
    )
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
        for code, meaning in wording.WARNINGS.items():
            if raised[code]:
                print(f"  {code}, {counted(raised[code], 'converter')}: {meaning}")
    if len(failed):
        print("\nFailed:")
        for row in failed[:MOST_ROWS].to_pylist():
            print(f"  {row['converter_id']}: {row['error']}")
        print_more(len(failed), export.format("converter_life"))


def designs(catalog: "Catalog") -> None:
    rows = (
        (name, f"{e.design.rated_power_kw:g}", len(e.assumed), e.design.description)
        for name, e in catalog.entries.items()
    )
    print_table(("design", ">kW", ">assumed values", "description"), rows)


def design(entry: "Entry") -> None:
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
