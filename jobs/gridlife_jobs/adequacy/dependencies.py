"""What the results of `adequacy` depend on."""

import datetime as dt
from pathlib import Path
from typing import Any

from gridlife.adequacy.settings import GridSettings
from gridlife.core.errors import InputError
from gridlife.core.paths import files_under, located
from gridlife.readers.grids.gmlc import series_files
from gridlife.readers.grids.powsybl import is_network_file
from gridlife.readers.grids.sheet import file_named
from gridlife_jobs.common.digests import digest_of, files_digest
from gridlife_jobs.ingest.tables import COMPONENTS, CONVERTERS
from gridlife_jobs.lake.dependencies import Digests, current_run
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.dependencies import lives_inputs
from gridlife_jobs.lifetime.wear_out import first_year_after
from gridlife_jobs.rates.dependencies import inputs as rates_inputs
from gridlife_jobs.rates.dependencies import needs as rates_needs
from gridlife_jobs.risk.learned import risk_inputs
from gridlife_jobs.study import Study, with_changes


def with_last_grid(lake: Lake, study: Study) -> Study:
    """If the study names no grid, it takes that of its last `adequacy`, and how that was read unless it says how."""
    last = current_run(lake, study, "adequacy") if study.adequacy.grid is None else None
    if last is None:
        return study
    used = last["settings"]
    keys = {"network", *GridSettings.model_fields}.intersection(used["adequacy"])
    earlier = {key: used["adequacy"][key] for key in keys}
    earlier |= {key: used["arguments"].get(key) for key in ("grid", "load_file")}
    given = study.adequacy.model_dump(exclude_unset=True, exclude_none=True)
    return with_changes(study, {f"adequacy.{key}": value for key, value in earlier.items() if key not in given})


def grid_inputs(study: Study, lake: Lake, *settings: Any) -> Digests:
    adequacy = with_last_grid(lake, study).adequacy
    grid = adequacy.grid or ""
    if grid not in ("", "rts79"):
        if not (path := located(grid).resolve()).exists():
            raise InputError(f"--grid {grid}: no such folder or file. The built-in grid is rts79.")
        # The name is in the results, and says which of a folder's cases is read. A study's own folder may be renamed.
        grid = digest_of([None if path == lake.local_folder else path.name, files_digest(_grid_files(path))])
    own_load = adequacy.load_file and files_digest([located(adequacy.load_file)])
    settings = (adequacy.model_dump(exclude={"grid", "load_file"}), own_load, *settings)
    digests = rates_inputs(study, lake, *settings, on_grid=True)
    if study.plan.last_years:  # it may name a group of the register
        digests["components"] = str(lake.last_change(COMPONENTS))
    return digests | risk_inputs(study, lake) | {"grid": grid}


def _grid_files(path: Path) -> list[Path]:
    """A case's tables lie beside it, and RTS-GMLC's series in a folder beside its own."""
    folder = path if path.is_dir() else path.parent
    files = [entry for entry in sorted(folder.iterdir()) if entry.is_file()]
    is_source_data = any(file.name.casefold().startswith("bus.") for file in files)
    tables = [file for file in files if is_source_data or _is_of_case(file, path)]
    root = folder.parent if is_source_data else folder
    inner = [
        entry for entry in sorted(root.iterdir()) if entry.name.casefold() in ("sourcedata", "timeseries_data_files")
    ]
    beside = [file for file in sorted(root.iterdir()) if root != folder and file.is_file() and _is_of_case(file, path)]
    series = series_files(file_named(folder, "SourceData") or folder)
    return tables + beside + [file for subfolder in inner for file in files_under(subfolder)] + series


def _is_of_case(file: Path, named: Path) -> bool:
    """A case may lie in the study's own folder, among reports and other inputs that change."""
    name = file.name.casefold()
    is_case = name.endswith((".m", ".m.gz", ".xml")) or is_network_file(file)
    return file == named or is_case or name.startswith(("gen", "branch", "load", "common_cause"))


def inputs(study: Study, lake: Lake, *settings: Any) -> Digests:
    """The date tells what is not yet built or, in the study of a later year, from when the load grows."""
    today = study.lifetime.as_of or dt.date.today()
    if not study.adequacy.year:
        service = study.plan.model_dump(include={"plant_life_years", "last_years", "on_grid"})
        settings = (study.plan.in_use.failed_outage_h, service, study.plan.unknown_age_years, *settings)
        return grid_inputs(study, lake, *settings) | {"year": str(today.year)}
    digests = grid_inputs(study, lake, study.plan, *settings) | lives_inputs(study, lake)
    return digests | {"year": str(study.plan.first_year or first_year_after(today))}


def needs(study: Study, lake: Lake) -> list[str]:
    """Plants take their rates from `risk`. Without it, only the study of a given year has wear-out."""
    names = rates_needs(study, lake)
    has_plants = any(rows["bus"].null_count < len(rows) for rows in lake.scan(CONVERTERS))
    if has_plants and study.rates.use_risk:
        names.append("risk")
    elif has_plants and study.adequacy.year:
        names.append("lifetime")
    return names


def check(study: Study, lake: Lake) -> None:
    if study.adequacy.grid is None:
        raise InputError("adequacy.grid: the study names no grid. Give rts79, or a grid's folder.")
