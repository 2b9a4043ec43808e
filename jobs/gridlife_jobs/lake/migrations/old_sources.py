"""Works out the table `sources` for a lake of format 1, which knew a source only by its full path."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridlife.core.errors import InputError, or_error
from gridlife.core.paths import in_store, located
from gridlife.readers.files import bare_name
from gridlife.readers.options import ComponentOptions, ReadOptions
from gridlife_jobs.ingest.tables import COMPONENTS, CONVERTERS, OUTAGE_FILES, REJECTS, SOURCE_FILES
from gridlife_jobs.lake.delta_log import LOG_FOLDER
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.marker import MARKER
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.sources.known import KnownSource
from gridlife_jobs.study import Study

Record = Mapping[str, Any]


def sources_of_format_1(lake: Lake, study: Study) -> list[KnownSource]:
    """Return the rows of `sources` that the lake's other tables and its runs imply."""
    runs = {run["run_id"]: run for run in read_runs(lake) if run["status"] == "succeeded"}
    sources = [
        *_weather(lake, runs),
        *_logs(lake, runs),
        *_lists(lake, CONVERTERS, runs),
        *_lists(lake, COMPONENTS, runs),
    ]
    lake_path = _old_lake_path(lake, sources)
    sources = [replace(source, lake_path=str(lake_path)) for source in sources]
    if study.file:
        own = [source for source in sources if source.is_input and source.study == study.name]
        old_study_folder = _old_folder(own, study.file.path.parent, None)
        if old_study_folder:
            old_file = str(old_study_folder / study.file.path.name)
            sources = [replace(source, study_file=old_file) if source in own else source for source in sources]
    return [_as_delta_table(source) for source in sources]


def _old_lake_path(lake: Lake, sources: Iterable[KnownSource]) -> Path:
    """Return where the lake was when it read these sources."""
    if in_store(lake.path):
        return lake.path
    old_parent = _old_folder(sources, lake.path.parent, Path(lake.path.name, MARKER))
    return old_parent / lake.path.name if old_parent else lake.path


def records_of(lake: Lake, table: Table) -> list[dict[str, Any]]:
    """Return a table's rows. Someone else's table of that name counts as empty."""
    rows = or_error(lake.read, table)
    return [] if isinstance(rows, InputError) else list(rows.to_pylist())


def _old_id(*identity: object) -> int:
    """Return the id that format 1 gave a source."""
    return int(hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:13], 16)


def _known(kind: str, record: Record, run: Run | None, **more: Any) -> KnownSource:
    """Make a row of `sources` from a file's old record, the run that read it, and any further fields."""
    source = KnownSource(
        kind=kind,
        source_file=record["source_file"],
        site_id=None,
        source_id=record["source_id"],
        sequence=record["sequence"],
        sha256=record.get("sha256"),
        read_options=record.get("read_options"),
        run_id=record.get("run_id"),
        file_state=record.get("file_state"),
    )
    source = replace(source, **more)
    if run is None:
        return source
    paths = run["settings"]["arguments"].get("paths", [])
    declared = run["settings"].get("inputs", {}).get(kind, [])
    is_input = any(entry["path"] == paths or entry.get("table") or entry.get("query") for entry in declared)
    return replace(source, study=run["study"], is_input=is_input)


def _weather(lake: Lake, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    by_source = defaultdict(list)
    for record in records_of(lake, SOURCE_FILES):
        by_source[record["source_id"]].append(record)
    for records in by_source.values():
        run = runs.get(records[0]["run_id"])
        is_whole = all(record["complete"] for record in records)
        rows = sum(record["rows"] for record in records)
        code = run["code_version"] if run and is_whole else None
        yield _known("weather", records[0], run, site_id=_given_site(records[0]), rows=rows, code_version=code)


def _given_site(record: Record) -> str | None:
    """Return the site that a flag or a folder gave a file. It was not recorded, but it went into the source's id."""
    path = Path(record["source_file"])
    site = str(record["site_id"])
    options = json.loads(record["read_options"] or "{}")
    where = sorted(options.get("where", {}).items())
    for candidate in (None, site, site.rpartition("/")[0], path.parent.name, bare_name(path), path.name):
        if _old_id("weather", record["source_file"], candidate, where) == record["source_id"]:
            return candidate
    return site


def _logs(lake: Lake, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    """Yield the logs with no code version, so that each is read again. Format 1 counted cancelled outages."""
    for record in records_of(lake, OUTAGE_FILES):
        yield _known("outages", record, runs.get(record["run_id"]), rows=record["rows"])


def _lists(lake: Lake, table: Table, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    """Yield the lists that gave a table of assets any rows or rejects."""
    rows = Counter((row["source_id"], row["source_file"]) for row in records_of(lake, table) if row["source_id"])
    for row in records_of(lake, REJECTS):
        if row["target_table"] == table.name:
            rows.setdefault((row["source_id"], row["source_file"]), 0)
    readings = _list_readings(table, runs)
    for (source_id, path), count in rows.items():
        record = {"source_id": source_id, "source_file": path, "sequence": 0} | readings.get(source_id, {})
        run = runs.get(record.get("run_id", ""))
        yield _known(table.name, record, run, rows=count, code_version=run["code_version"] if run else None)


def _list_readings(table: Table, runs: Mapping[str, Run]) -> dict[int, dict[str, Any]]:
    """Return by source how each list was last read, which only the record of runs says."""
    model = ComponentOptions if table is COMPONENTS else ReadOptions
    ingests = [run for run in runs.values() if run["job"] == f"ingest {table.name}"]
    readings = {}
    for sequence, run in enumerate(reversed(ingests), 1):
        arguments = run["settings"]["arguments"]
        options = model.model_validate({name: arguments[name] for name in model.model_fields if name in arguments})
        for path, sha256 in arguments.get("files", {}).items():
            source_id = _old_id(table.name, path, sorted(options.where.items()))
            readings[source_id] = {
                "sequence": sequence,
                "sha256": sha256,
                "run_id": run["run_id"],
                "read_options": options.model_dump_json(exclude_defaults=True),
            }
    return readings


def _old_folder(sources: Iterable[KnownSource], folder: Path, sign: Path | None) -> Path | None:
    """Return where a folder was before it moved, if the files that are in it now were read from another place.

    The old place may still have those files only if it has the file `sign` too, which shows that it was copied.
    """
    votes = Counter[Path]()
    for source in sources:
        if not source.source_file.startswith("/"):
            continue
        path = Path(source.source_file)
        for old in reversed(path.parents):
            if not (folder / path.relative_to(old)).exists():
                continue
            if old != folder and (not path.exists() or (sign and (old / sign).exists())):
                votes[old] += 1
            break
    return max(votes, key=votes.__getitem__, default=None)


def _as_delta_table(source: KnownSource) -> KnownSource:
    """Put a Delta table in place of one of its files, which the first release read with deleted rows and all."""
    if not source.source_file.endswith(".parquet"):
        return source
    path = located(source.source_file)
    for folder in (path.parent, path.parent.parent, path.parent.parent.parent):
        if _is_delta_table(folder):
            options = json.dumps(json.loads(source.read_options or "{}") | {"as_loose_files": True})
            site = folder.name if source.site_id == path.parent.name else source.site_id
            return replace(source, source_file=str(folder), site_id=site, read_options=options, code_version=None)
    return source


def _is_delta_table(folder: Path) -> bool:
    try:
        return (folder / LOG_FOLDER).is_dir()
    except OSError:  # the upgrade need not have the right to read the sources
        return False
