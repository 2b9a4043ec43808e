"""`runs`: from a result back through the runs that made its inputs, to the files."""

from typing import Any

from gridlife.core.errors import InputError, suggestion
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import RUNS, TABLES
from gridlife_jobs.study import Study

#: For each ingested table, the one that lists its files.
_FILE_LISTS = {"weather": "source_files", "outages": "outage_files"}
_FILE_LISTS |= {"converters": "converters", "components": "components"}


def latest_runs(study: Study, count: int, only_study: bool) -> list[Run]:
    lake = Lake(study.lake)
    lake.require(RUNS)
    return [run for run in read_runs(lake) if run["study"] == study.name or not only_study][:count]


def trace(study: Study, name: str) -> dict[str, Any]:
    """`name` is a run's id, its start, or a table, which stands for the run of the study's rows in it."""
    lake = Lake(study.lake)
    lake.require(RUNS)
    runs = read_runs(lake)
    if name in TABLES:
        matches = [_writer_of(runs, TABLES[name], lake.version(TABLES[name]), study.name)]
    else:
        matches = [run for run in runs if run["run_id"].startswith(name)]
    if len(matches) != 1 or matches[0] is None:
        if name in TABLES:
            raise InputError(f"No run of the study {study.name!r} has written {name}. `gridlife runs` lists the runs.")
        mend = "Give more of the id." if matches else suggestion(name, TABLES)
        raise InputError(f"{name!r} does not identify one run or table. {mend}")
    return _traced(lake, runs, matches[0])


def _writer_of(runs: list[Run], table: Table, version: int | None, study: str) -> Run | None:
    """Compaction and other studies add versions that leave a study's rows as they were."""
    candidates = (run for run in runs if table.partition != "study" or run["study"] == study)
    limit = -1 if version is None else version
    return next((run for run in candidates if run["tables_written"].get(table.name, limit + 1) <= limit), None)


def _traced(lake: Lake, runs: list[Run], run: Run) -> dict[str, Any]:
    tables = []
    upstream = {}
    is_ingest = run["job"].startswith("ingest")
    versions = run["tables_read"] | run["tables_written"]
    for name, version in (run["tables_written"] if is_ingest else run["tables_read"]).items():
        # A job reads its own last results only to carry rows over, and those came from the same inputs.
        table = TABLES.get(name)
        if table is None or (table.job == run["job"] and not is_ingest):
            continue
        writer = _writer_of(runs, table, version, run["study"])
        files = _files(lake, runs, name, versions) if name in _FILE_LISTS else []
        tables.append({"table": name, "version": version, "run_id": writer and writer["run_id"], "files": files})
        if writer and table.partition == "study":
            upstream[writer["run_id"]] = writer
    return {**run, "tables": tables, "upstream": [_traced(lake, runs, earlier) for earlier in upstream.values()]}


def _files(lake: Lake, runs: list[Run], name: str, versions: dict[str, int]) -> list[dict[str, Any]] | None:
    """Those that the table held at that version; None once upkeep has removed the record."""
    listing = TABLES[_FILE_LISTS[name]]
    writer = _writer_of(runs, TABLES[name], versions[name], "")
    known = {**(writer["tables_written"] if writer else {}), **versions}
    if listing.name not in known or (rows := lake.read_version(listing, known[listing.name])) is None:
        return None
    if "sha256" in rows.column_names:
        return list(rows.group_by(["source_file", "sha256"]).aggregate([]).sort_by("source_file").to_pylist())
    digests: dict[str, str] = {}
    for run in reversed(runs):
        if run["tables_written"].get(name, versions[name] + 1) <= versions[name]:
            digests |= run["settings"]["arguments"].get("files", {})
    return [{"source_file": f, "sha256": digests.get(f)} for f in sorted(rows["source_file"].unique().to_pylist())]
