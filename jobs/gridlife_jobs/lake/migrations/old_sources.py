"""The table `sources` for a lake of format 1, which knew a source only by its full path."""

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
    runs = {run["run_id"]: run for run in read_runs(lake) if run["status"] == "succeeded"}
    sources = [
        *_weather(lake, runs),
        *_logs(lake, runs),
        *_lists(lake, CONVERTERS, runs),
        *_lists(lake, COMPONENTS, runs),
    ]
    old_lake = _old_folder(sources, lake.path.parent, Path(lake.path.name, MARKER)) if not in_store(lake.path) else None
    sources = [
        replace(source, lake_path=str(old_lake / lake.path.name if old_lake else lake.path)) for source in sources
    ]
    own = [source for source in sources if source.is_input and source.study == study.name]
    if study.file and (old_study := _old_folder(own, study.file.path.parent, None)):
        old_file = str(old_study / study.file.path.name)
        sources = [replace(source, study_file=old_file) if source in own else source for source in sources]
    return [_as_delta_table(source) for source in sources]


def records_of(lake: Lake, table: Table) -> list[dict[str, Any]]:
    """None from someone else's table of that name."""
    rows = or_error(lake.read, table)
    return [] if isinstance(rows, InputError) else list(rows.to_pylist())


def _old_id(*identity: object) -> int:
    return int(hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:13], 16)


def _known(kind: str, record: Record, run: Run | None, **more: Any) -> KnownSource:
    names = ("sha256", "read_options", "run_id", "file_state")
    source = KnownSource(kind, record["source_file"], None, record["source_id"], record["sequence"])
    more |= {name: record.get(name) for name in names}
    source = replace(source, **more)
    if run is None:
        return source
    paths = run["settings"]["arguments"].get("paths", [])
    declared = run["settings"].get("inputs", {}).get(kind, [])
    is_input = any(each["path"] == paths or each.get("table") or each.get("query") for each in declared)
    return replace(source, study=run["study"], is_input=is_input)


def _weather(lake: Lake, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    by_source = defaultdict(list)
    for record in records_of(lake, SOURCE_FILES):
        by_source[record["source_id"]].append(record)
    for records in by_source.values():
        run = runs.get(records[0]["run_id"])
        is_whole = run and all(record["complete"] for record in records)
        rows = sum(record["rows"] for record in records)
        code = run["code_version"] if run and is_whole else None
        yield _known("weather", records[0], run, site_id=_given_site(records[0]), rows=rows, code_version=code)


def _given_site(record: Record) -> str | None:
    """It was not recorded, but it went into the source's id."""
    path, site = Path(record["source_file"]), str(record["site_id"])
    where = sorted(json.loads(record["read_options"] or "{}").get("where", {}).items())
    candidates = (None, site, site.rpartition("/")[0], path.parent.name, bare_name(path), path.name)
    fitting = (
        named for named in candidates if _old_id("weather", record["source_file"], named, where) == record["source_id"]
    )
    return next(fitting, site)


def _logs(lake: Lake, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    """Each is to be read again, since format 1 counted cancelled outages."""
    for record in records_of(lake, OUTAGE_FILES):
        yield _known("outages", record, runs.get(record["run_id"]), rows=record["rows"])


def _lists(lake: Lake, table: Table, runs: Mapping[str, Run]) -> Iterator[KnownSource]:
    """How a list was read is known only from the runs."""
    rows = Counter((row["source_id"], row["source_file"]) for row in records_of(lake, table) if row["source_id"])
    for row in records_of(lake, REJECTS):
        if row["target_table"] == table.name:
            rows.setdefault((row["source_id"], row["source_file"]), 0)
    readings = {}
    model = ComponentOptions if table is COMPONENTS else ReadOptions
    for sequence, run in enumerate(
        run for run in reversed(list(runs.values())) if run["job"] == f"ingest {table.name}"
    ):
        arguments = run["settings"]["arguments"]
        options = model.model_validate({name: arguments[name] for name in model.model_fields if name in arguments})
        for path, sha256 in arguments.get("files", {}).items():
            reading = {"sequence": sequence + 1, "sha256": sha256, "run_id": run["run_id"]}
            reading["read_options"] = options.model_dump_json(exclude_defaults=True)
            readings[_old_id(table.name, path, sorted(options.where.items()))] = reading
    for (source_id, path), count in rows.items():
        record = {"source_id": source_id, "source_file": path, "sequence": 0} | readings.get(source_id, {})
        read_by = runs.get(record.get("run_id", ""))
        yield _known(table.name, record, read_by, rows=count, code_version=read_by and read_by["code_version"])


def _old_folder(sources: Iterable[KnownSource], folder: Path, sign: Path | None) -> Path | None:
    """Where this folder was before it moved, if the files that are in it now were read from there.

    The old place may still have them only if it has the file `sign` too, and so is what this folder was copied from.
    """
    found = Counter[Path]()
    for path in (Path(source.source_file) for source in sources if source.source_file.startswith("/")):
        for old in reversed(path.parents):
            if (folder / path.relative_to(old)).exists():
                if old != folder and (not path.exists() or (sign and (old / sign).exists())):
                    found[old] += 1
                break
    return next((old for old, _ in found.most_common(1)), None)


def _as_delta_table(source: KnownSource) -> KnownSource:
    """The first release read a Delta table's files one by one, deleted rows included. The table replaces them all."""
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
