"""All that each job's results depend on, as digests and versions. A job whose own are unchanged need not run."""

import datetime as dt
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from gridlife.converters.settings import Choices
from gridlife.core.errors import InputError
from gridlife.core.paths import files_under, located
from gridlife_jobs.digests import digest_of, file_digest
from gridlife_jobs.runtime.adequacy_tables import ADEQUACY, CONVERTER_RATES
from gridlife_jobs.runtime.converter_tables import CONVERTER_LIFE, CONVERTERS, SOURCE_FILES, WEATHER
from gridlife_jobs.runtime.forecast_tables import FORECAST_SUMMARY
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.outage_tables import COMPONENTS, OUTAGE_SUMMARY, OUTAGES
from gridlife_jobs.runtime.plan_tables import PLAN_SUMMARY
from gridlife_jobs.runtime.redaction import without_secrets
from gridlife_jobs.runtime.runs import read_runs
from gridlife_jobs.runtime.surrogate_tables import SURROGATE_SUMMARY
from gridlife_jobs.runtime.tracking import store_of
from gridlife_jobs.runtime.version import code_version
from gridlife_jobs.study import Study, with_changes

Digests = dict[str, str]

#: The table that every run of a job leaves a row in.
SUMMARIES = {
    table.job: table
    for table in (
        OUTAGE_SUMMARY,
        FORECAST_SUMMARY,
        CONVERTER_LIFE,
        CONVERTER_RATES,
        ADEQUACY,
        SURROGATE_SUMMARY,
        PLAN_SUMMARY,
    )
}


def inputs_of(job: str, study: Study, lake: Lake) -> Digests:
    """A key that is a job's name stands for that job's results."""
    return {"code": code_version(), **_BY_JOB[job](study, lake.aside())}


def current_run_id(lake: Lake, study: Study, job: str) -> str:
    """Of the results that the lake holds; empty if there are none."""
    first = next((rows for rows in lake.aside().scan(SUMMARIES[job], study.name) if len(rows)), None)
    return "" if first is None else str(first["run_id"][0])


def with_last_grid(lake: Lake, study: Study) -> Study:
    """If the study names no grid, it takes that of its last `adequacy`, and how that was read."""
    if study.adequacy.grid is not None or not (last := current_run_id(lake, study, "adequacy")):
        return study
    if (used := next((run["settings"] for run in read_runs(lake) if run["run_id"] == last), None)) is None:
        return study
    changes = {f"adequacy.{key}": used["adequacy"][key] for key in ("network", "load", "assume")}
    return with_changes(study, changes | {"adequacy.grid": used["arguments"]["grid"]})


def lake_has_lives(lake: Lake) -> bool:
    return any(rows[name].null_count < len(rows) for rows in lake.scan(COMPONENTS) for name in ("failed", "failed_on"))


def site_digests(lake: Lake) -> Digests:
    """By site, of the files that made its weather, so that compaction changes none. Another tool's edit changes all."""
    lake, sources = lake.aside(), defaultdict(list)
    read_by = {run["run_id"]: run["code_version"] for run in read_runs(lake)}
    for row in lake.read(SOURCE_FILES).sort_by("sequence").to_pylist():
        sources[row["site_id"]].append((row["sha256"], row["read_options"], read_by.get(row["run_id"])))
    edited = lake.last_change(WEATHER, by_others=True)
    return {site: digest_of([own, edited]) for site, own in sources.items()}


def _weather(lake: Lake, sites: Collection[str] | None) -> str:
    return digest_of({site: own for site, own in site_digests(lake).items() if sites is None or site in sites})


def _files(paths: Iterable[Path]) -> str:
    try:
        return digest_of([(path.name, file_digest(path)) for path in paths])
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None


def _of_fleet(study: Study, lake: Lake, *settings: Any, on_grid: bool = False) -> Digests:
    sites = set[str]()
    for rows in lake.scan(CONVERTERS):
        own = rows.filter(rows["bus"].is_valid()) if on_grid else rows
        sites.update(*(pc.unique(own[name]).to_pylist() for name in ("site_id", "power_site_id")))
    clouds = _files([study.downscale]) if isinstance(study.downscale, Path) else study.downscale
    return {
        "settings": digest_of([*settings, clouds, study.seed]),
        "catalog": _files(study.catalog),
        "converters": str(lake.last_change(CONVERTERS)),
        "weather": _weather(lake, sites),
    }


def _outages(study: Study, lake: Lake) -> Digests:
    found = {table.name: str(lake.last_change(table)) for table in (OUTAGES, COMPONENTS)}
    today, register = dt.date.today(), lake.read(COMPONENTS)
    still_ageing = register["commissioned"].null_count < len(register) and lake_has_lives(lake)
    still_observed = (pc.max(register["observed_to"]).as_py() or today) > today
    dated = (still_ageing or still_observed) and not study.outages.last_day
    return {"settings": digest_of(study.outages), **found, **({"date": str(today)} if dated else {})}


def _store(study: Study) -> str:
    names = study.mlflow.model_dump(exclude={"tracking_uri"}, exclude_defaults=True)
    return without_secrets(" ".join([store_of(study).uri, *names.values()]))


def _forecast(study: Study, lake: Lake) -> Digests:
    choices = study.lifetime.model_dump(include=set(Choices.model_fields))
    found = _of_fleet(study, lake, study.forecast, choices, _store(study))
    # The alias may have moved, and asking MLflow costs as much as the job.
    champion = {"champion": secrets.token_hex(4)} if study.forecast.method == "champion" else {}
    return found | {"weather": _weather(lake, study.forecast.sites or None), **champion}


def _lifetime(study: Study, lake: Lake) -> Digests:
    found = _of_fleet(study, lake, study.lifetime.model_dump(exclude={"as_of", "detailed"}))
    found["detailed"] = digest_of(study.lifetime.detailed)
    future = {"forecast": current_run_id(lake, study, "forecast")} if study.lifetime.future else {}
    return found | future | {"date": str(study.lifetime.as_of or dt.date.today())}


def _rates(study: Study, lake: Lake, *settings: Any, on_grid: bool = False) -> Digests:
    found = _of_fleet(study, lake, study.rates, study.lifetime.max_gap_s, *settings, on_grid=on_grid)
    return found | ({"outages": current_run_id(lake, study, "outages")} if study.rates.from_outages else {})


def _on_grid(study: Study, lake: Lake, *settings: Any) -> Digests:
    adequacy = with_last_grid(lake, study).adequacy
    grid = adequacy.grid or ""
    if grid not in ("", "rts79"):
        if not (path := located(grid).resolve()).exists():
            raise InputError(f"--grid {grid}: no such folder or file. The built-in grid is rts79.")
        grid = _files(_grid_files(path))
    return _rates(study, lake, adequacy.model_dump(exclude={"grid"}), *settings, on_grid=True) | {"grid": grid}


def _grid_files(path: Path) -> list[Path]:
    """A case's tables lie beside it, and RTS-GMLC's series in a folder beside its own."""
    folder = path if path.is_dir() else path.parent
    held = [each for each in sorted(folder.iterdir()) if each.is_file()]
    is_source_data = any(each.name.casefold().startswith("bus.") for each in held)
    tables = [each for each in held if is_source_data or _is_of_case(each, path)]
    root = folder.parent if is_source_data else folder
    inner = [each for each in sorted(root.iterdir()) if each.name.casefold() in ("sourcedata", "timeseries_data_files")]
    return tables + [file for each in inner for file in files_under(each)]


def _is_of_case(file: Path, named: Path) -> bool:
    """A case may lie in the study's own folder, among reports and other inputs that change."""
    name = file.name.casefold()
    return file == named or name.endswith((".m", ".m.gz")) or name.startswith(("gen", "branch", "load"))


def _lives(study: Study, lake: Lake) -> Digests:
    """Not the run itself, since a new day's ages change nothing until the year turns."""
    lives = lake.read(CONVERTER_LIFE, study.name).sort_by("converter_id")
    as_of = pc.max(lives["as_of"]).as_py()
    year = as_of and (as_of - dt.timedelta(days=1)).year
    return {"lifetime": digest_of([lives["inputs_digest"].to_pylist(), year])}


def _adequacy(study: Study, lake: Lake) -> Digests:
    return _on_grid(study, lake, study.plan) | _lives(study, lake) if study.adequacy.year else _on_grid(study, lake)


def _surrogate(study: Study, lake: Lake) -> Digests:
    return _on_grid(study, lake, study.surrogate, _store(study))


def _plan(study: Study, lake: Lake) -> Digests:
    own = (_on_grid if study.plan.use_grid else _rates)(study, lake, study.plan)
    return own | _lives(study, lake) | {"rates": current_run_id(lake, study, "rates")}


def _report(study: Study, lake: Lake) -> Digests:
    results = {job: current_run_id(lake, study, job) for job in SUMMARIES}
    stored = {table.name: lake.last_change(table) for table in (WEATHER, CONVERTERS, OUTAGES, COMPONENTS)}
    return {
        "settings": digest_of([study.description, study.inputs, study.report.workbook]),
        "ingest": digest_of(stored),
        **results,
    }


_BY_JOB: dict[str, Callable[[Study, Lake], Digests]] = {
    "outages": _outages,
    "forecast": _forecast,
    "lifetime": _lifetime,
    "rates": _rates,
    "adequacy": _adequacy,
    "surrogate": _surrogate,
    "plan": _plan,
    "report": _report,
}
