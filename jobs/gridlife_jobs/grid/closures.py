"""The last year in service of what is on a grid, from the plan's settings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridlife.adequacy.grid import NEVER, Grid
from gridlife.catalog.loader import Catalog
from gridlife.outages.history import UNGROUPED
from gridlife.plan.converters import plant_last_years
from gridlife.plan.fleet import with_last_years
from gridlife.plan.settings import PlanSettings
from gridlife_jobs.fleet.converters import Converter, design_names
from gridlife_jobs.ingest.tables import COMPONENTS
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def converter_last_years(fleet: Sequence[Converter], settings: PlanSettings, catalog: Catalog) -> dict[str, int]:
    """Return the last year of each converter that has one."""
    if not fleet or not (settings.plant_life_years or settings.last_years):
        return {}
    rows = pd.DataFrame(fleet).set_index("converter_id")
    rows = rows.assign(group=design_names(catalog, rows["design"]), last_year=plant_last_years(rows, settings))
    return _last_years(rows, settings)


def with_closures(grid: Grid, lake: Lake, study: Study) -> Grid:
    """Give each unit and branch the last year that `plan.last_years` gives its component."""
    if not study.plan.last_years:
        return grid
    register = lake.read(COMPONENTS).select(["component_id", "group"]).to_pandas().set_index("component_id")
    rows = register.fillna(UNGROUPED).assign(site_id=None, last_year=np.nan)
    mapped = {**study.rates.from_outages, **study.plan.on_grid}
    years = {mapped.get(name, name): year for name, year in _last_years(rows, study.plan).items()}
    units = (unit._replace(last_year=years.get(unit.name, NEVER)) for unit in grid.units)
    branches = (branch._replace(last_year=years.get(branch.name, NEVER)) for branch in grid.branches)
    return replace(grid, units=tuple(units), branches=tuple(branches))


def _last_years(rows: pd.DataFrame, settings: PlanSettings) -> dict[str, int]:
    """Return the last year of each row that has one.

    Names in the settings that fit none of these rows are for other assets, and `plan` checks them.
    """
    known = {*rows.index, *rows["site_id"], *rows["group"]}
    own = {name: year for name, year in settings.last_years.items() if name in known}
    years = with_last_years(rows, settings.model_copy(update={"last_years": own}))["last_year"]
    return {name: int(year) for name, year in years.dropna().items()}
