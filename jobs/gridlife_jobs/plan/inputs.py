"""A plan's fleet with its costs and random failures, and its grid if it has one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridlife.adequacy.estimation import Mapper
from gridlife.adequacy.years import over_a_year
from gridlife.catalog.loader import Catalog
from gridlife.core.errors import InputError
from gridlife.core.phrases import counted
from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.plan.economics import Fleet
from gridlife.plan.settings import PlanSettings
from gridlife_jobs.adequacy.cases import Case, Cases, grid_of
from gridlife_jobs.adequacy.dependencies import with_last_grid
from gridlife_jobs.adequacy.wording import NETWORKS
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.wear_out import Wear
from gridlife_jobs.rates.field_rates import logged_rates
from gridlife_jobs.rates.tables import CONVERTER_RATES
from gridlife_jobs.risk.learned import field_rates, rates_note
from gridlife_jobs.study import Study

_BY_KW = ("planned_cost_per_kw", "failed_cost_per_kw")
_OTHERS = ("energy_price_per_mwh", "discount_rate", "planned_outage_h", "failed_outage_h")


def case_of(lake: Lake, study: Study, mapper: Mapper, first_year: int) -> tuple[Study, Case | None]:
    """With the study, since that may take its grid from the last `adequacy`."""
    if not study.plan.use_grid or (study := with_last_grid(lake, study)).adequacy.grid is None:
        return study, None
    cases = Cases(lake, study, grid_of(study), (study.plan.scenario,) if study.plan.scenario else (), for_plan=True)
    with_plants = [scenario for scenario in cases.scenarios if cases.converters[scenario.name]]
    if len(with_plants) > 1:
        names = ", ".join(scenario.name for scenario in with_plants)
        raise InputError(f"The study has several scenarios with plants ({names}). Choose with --scenario.")
    if not with_plants:
        return study, None
    cases.grids[with_plants[0].name] = over_a_year(cases.grids[with_plants[0].name])
    case, settings = cases.build(with_plants[0], mapper, first_year), study.adequacy
    load = "its peak load all year (--load peak)" if settings.load == "peak" else "its hourly load"
    notes = (f"Unserved energy is that of {case.grid.name}, {NETWORKS[settings.network]}, at {load}.", *case.grid.notes)
    return study, replace(case, grid=replace(case.grid, notes=notes))


def fleet_of(lake: Lake, study: Study, catalog: Catalog, wear: Wear, case: Case | None) -> tuple[Fleet, list[str]]:
    """A random rate comes from records, or else from the grid's plants, or else from the last `rates`."""
    rows, settings = wear.rows.copy(), study.plan
    for name in ("planned", "failed", "repair"):
        given = {catalog[design].name: getattr(costs, name) for design, costs in settings.costs.items()}
        by_design = rows["design"].map(given).astype(np.float64)
        rows[name] = by_design.fillna(rows["rated_kw"] * getattr(settings, f"{name}_cost_per_kw"))
    records = rows["design"].reset_index().to_dict("records")
    by_converter = field_rates(lake, study, catalog, records, logged_rates(lake, study), adds_wear_out=True)
    field = pd.DataFrame.from_dict(by_converter, "index")
    stored = lake.read(CONVERTER_RATES, study.name).to_pandas().set_index("converter_id")["failures_per_year"]
    on_grid = {
        name: HOURS_PER_YEAR * plant.failures_per_h.mean(dtype=np.float64)
        for plant, members in (zip(case.grid.plants, case.members, strict=True) if case else ())
        for name in members
    }
    rates = field["failures_per_year"].astype(np.float64).fillna(pd.Series(on_grid, dtype=np.float64)).fillna(stored)
    rows["random_per_year"], rows["repair_h"] = rates.fillna(0), field["repair_h"]
    notes = list(_assumed(settings, set(rows["design"]) - {catalog[design].name for design in settings.costs}, case))
    notes += rates_note(lake, study, by_converter)
    if lacking := int(rates.isna().sum()):
        notes.append(
            f"Random failures, which no replacement changes, are left out for {counted(lacking, 'converter')}. "
            "`gridlife risk` finds them."
        )
    if case is None and study.plan.use_grid:
        notes.append(
            "No unserved energy is counted. That needs a grid, from `gridlife adequacy`, and converters with a bus."
        )
    return Fleet(rows, wear.hazards, wear.lead_years), notes


def _assumed(settings: PlanSettings, priced_by_kw: set[str], case: Case | None) -> Iterator[str]:
    names = [*(_BY_KW if priced_by_kw else ()), *_OTHERS, *(["value_of_lost_load_per_mwh"] if case else [])]
    if left := [name for name in names if getattr(settings, name) == PlanSettings.model_fields[name].default]:
        listed = ", ".join(f"{name} {getattr(settings, name):g}" for name in left)
        yield f"These settings are still assumed: {listed}. Give your own before you spend on this."
