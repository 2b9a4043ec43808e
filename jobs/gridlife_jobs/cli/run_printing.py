"""Runs, sources and upkeep on standard output."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridlife.core.phrases import counted, first_and_more
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.presentation.printing import Columns, dump_json, print_records, print_table
from gridlife_jobs.report.destination import report_path
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    from gridlife_jobs.ingest.summary import IngestSummary
    from gridlife_jobs.pipeline.runner import Step
    from gridlife_jobs.sources.known import KnownSource
    from gridlife_jobs.tools.upkeep import Upkeep

_FILES_SHOWN = 5


def _seconds(duration_s: float | None) -> str:
    return "" if duration_s is None else f"{duration_s:.0f}"


def steps(study: Study, done: Sequence["Step"], as_json: bool) -> None:
    has_report = any(step.job == "report" and (step.status == "ran" or step.reason == "unchanged") for step in done)
    report = report_path(study, Lake(study.lake)) if has_report else None
    if as_json:
        dump_json({"study": study.name, "steps": [step.as_record() for step in done], "report": report})
        return
    rows = []
    for step in done:
        outcome = "" if step.job == "report" else step.outcome  # The report's path is printed below the table.
        rows.append((step.job, step.status, _seconds(step.duration_s), step.reason, outcome))
    print_table(("job", "status", ">s", "why", "outcome"), rows)
    if report:
        print(f"\nReport: {report}")


def runs(rows: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    if as_json:
        dump_json({"runs": rows})
        return
    columns: Columns = {
        "run": "{run_id}",
        "study": "{study}",
        "job": "{job}",
        "status": "{status}",
        ">s": "{duration_s:.0f}",
        "error": "{error:.80}",
    }
    print_records(rows, columns)


def sources(rows: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    if as_json:
        dump_json({"sources": rows})
    elif not rows:
        print("The lake has no sources.")
    else:
        columns: Columns = {
            "kind": "{kind}",
            "source": lambda row: _from_here(row["source"]),
            "site": "{site_id}",
            ">rows": "{rows:,}",
            "last read": "{last_read:%Y-%m-%d %H:%M}",
            "study": "{study}",
            "status": "{status}",
            "id": "{source_id}",
        }
        print_records(rows, columns)


def _from_here(location: str) -> str:
    return location.removeprefix(f"{Path.cwd()}/")


def forgotten(gone: Sequence["KnownSource"], summaries: Sequence["IngestSummary"], as_json: bool) -> None:
    if as_json:
        tables = [{"table": each.table, "run_id": each.run_id, **each.totals()} for each in summaries]
        dump_json({"forgotten": [source.source_file for source in gone], "tables": tables})
        return
    names = [_from_here(source.source_file) for source in gone]
    print(f"Forgot {first_and_more(names)}." if gone else "There is no such source to forget.")
    for summary in summaries:
        print(f"Table {summary.table}: {summary.changes}.")


def traced(run: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        dump_json(run)
    else:
        print(*_lines(run, set()), "", "Add --json to see each run's settings and every file.", sep="\n")


def _lines(run: Mapping[str, Any], seen: set[tuple[str, int]]) -> Iterator[str]:
    """Yield a run's trace, with earlier runs indented. A table's files are listed only the first time it is `seen`."""
    seed = "" if run["seed"] is None else f", seed {run['seed']}"
    yield f"{run['job']} {run['run_id']}: {run['status']}, study {run['study']}, code {run['code_version']}{seed}"
    if run["error"]:
        yield f"  {run['error']}"
    grid = run["inputs"].get("grid")
    if grid:
        yield f"  grid {run['settings']['adequacy']['grid']}, digest {grid}"
    yield from (f"  catalog {path}" for path in run["settings"]["catalog"])
    for table in run["tables"]:
        yield f"  {table['table']} at version {table['version']}, from run {table['run_id'] or 'unknown'}"
        key = (table["table"], table["version"])
        if key in seen:
            continue
        seen.add(key)
        files = table["files"]
        if files is None:
            yield "    Its list of files has expired."
            continue
        for file in files[:_FILES_SHOWN]:
            sha256 = file["sha256"] or "?"
            yield f"    {file['source_file']}  sha256 {sha256[:12]}"
        if len(files) > _FILES_SHOWN:
            yield f"    and {len(files) - _FILES_SHOWN:,} more"
    for earlier in run["upstream"]:
        yield from (f"  | {line}" for line in _lines(earlier, seen))


def upkeep(done: "Upkeep", keep_days: int, dry_run: bool, as_json: bool) -> None:
    tables, pruned = done
    if as_json:
        tended = [table._asdict() for table in tables]
        dump_json({"keep_days": keep_days, "dry_run": dry_run, "tables": tended, "mlflow": pruned._asdict()})
        return
    changed = [table for table in tables if table.files_deleted or table.files_before != table.files_after]
    if changed:
        rows = [(table.table, table.files_before, table.files_after, table.files_deleted) for table in changed]
        print_table(("table", ">files", ">compacted to", ">old files"), rows)
    deleted = counted(sum(table.files_deleted for table in tables), "old file")
    print(
        f"{'Would delete' if dry_run else 'Deleted'} {deleted}. "
        f"The runs of the last {counted(keep_days, 'day')} keep their data."
    )
    if pruned.runs:
        print(
            f"{'Would remove' if dry_run else 'Removed'} {counted(pruned.runs, 'old run')} and "
            f"{counted(pruned.model_versions, 'model version')} from MLflow's store. Every champion stays."
        )
    left = {table.table: table.files_left for table in tables if table.files_left}
    if left:
        print(
            f"Kept {counted(sum(left.values()), 'unused file')} in {first_and_more(left)}, because gridlife deletes "
            "only files that it can prove it wrote."
        )
