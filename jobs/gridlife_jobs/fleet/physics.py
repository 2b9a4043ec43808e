"""Each converter's wear-out life, from the results of `lifetime`."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife.catalog.loader import SHORT_OVERRIDES, Catalog
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.phrases import counted
from gridlife.lifedata.curves import AGES_YEARS
from gridlife.lifedata.diagram import GROUP_COLUMNS, BlockDiagram
from gridlife.risk.fleet import PhysicsLives, doubts_in_words
from gridlife_jobs.fleet.converters import design_names, rated_kw_of
from gridlife_jobs.ingest.tables import CONVERTERS
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lifetime.tables import CONVERTER_LIFE, PART_LIFE
from gridlife_jobs.rates.tables import CONVERTER_RATES
from gridlife_jobs.study import Study


def read_physics(lake: Lake, study: Study, catalog: Catalog) -> PhysicsLives:
    """Read the lives of the lake's converters. They must be up to date with its list."""
    lake.require(CONVERTERS)
    lives = lake.read(CONVERTER_LIFE, study.name).to_pandas().set_index("converter_id")
    if lives.empty:
        raise InputError(f"The lake has no lives for the study {study.name!r}. Run `gridlife lifetime` first.")
    fleet = lake.read(CONVERTERS).to_pandas().set_index("converter_id").sort_index()
    lives = lives.reindex(fleet.index)
    is_stale = (lives["design"] != fleet["design"]) | (lives["site_id"] != fleet["site_id"])
    if is_stale.any():
        raise InputError(f"Converter {is_stale.idxmax()!r} is new or has changed. Run `gridlife lifetime` again.")
    is_good = lives["status"] == "ok"
    if not is_good.any():
        raise InputError(
            "No converter has a life estimate. Run `gridlife lifetime` again, and fix the errors that it reports."
        )
    failed = int((~is_good).sum())
    notes = (
        [Note("converters_failed", f"Left out {counted(failed, 'converter')} for which `lifetime` failed.")]
        if failed
        else []
    )
    fleet = fleet[is_good]
    lives = lives[is_good]

    diagrams = stored_diagrams(lake, study.name, catalog, fleet[["design", "overrides"]].itertuples(name=None))
    hazards = np.array([diagram.cumulative_hazard(AGES_YEARS) for diagram in diagrams])
    sizes = fleet[["design", "overrides", *SHORT_OVERRIDES]].astype(object)
    rated_kw = [rated_kw_of(catalog, row) for row in sizes.where(sizes.notna(), None).to_dict("records")]
    kinds = {name: catalog[name].design.source.kind for name in fleet["design"].unique()}
    rows = fleet[["site_id", "commissioned", "maker"]].assign(
        design=design_names(catalog, fleet["design"]),
        kind=fleet["design"].map(kinds),
        units=fleet["units"].fillna(1).astype(np.int64),
        rated_kw=rated_kw,
        mean_mw=lives["load_factor"] * rated_kw / 1000,
    )
    rows = rows.join(lives[["b10_years", "b10_low_years", "b10_high_years", "main_doubt"]])
    return PhysicsLives(lives["as_of"].iloc[0], rows, hazards, notes, doubts_in_words(lives["warnings"]))


def read_handbook_rates(lake: Lake, study: Study, sites: pd.Series) -> pd.Series:
    """Return the handbook's failures a year for each converter that is still at the site where `rates` found them."""
    stored = lake.read(CONVERTER_RATES, study.name).to_pandas().set_index("converter_id").reindex(sites.index)
    return stored["handbook_failures_per_year"].where(stored["site_id"] == sites).astype(np.float64)


def stored_diagrams(
    lake: Lake, study: str, catalog: Catalog, converters: Iterable[tuple[str, str, str | None]]
) -> Iterator[BlockDiagram]:
    """Yield each converter's reliability block diagram. `converters` gives the id, design and `overrides` of each."""
    batches = (rows.select(["converter_id", *GROUP_COLUMNS]) for rows in lake.scan(PART_LIFE, study))
    parts = pa.concat_tables(batches).to_pandas()
    groups = parts[GROUP_COLUMNS].to_numpy(np.float64)
    rows_of = parts.groupby("converter_id").indices
    for name, design_name, overrides in converters:
        changes = json.loads(overrides or "{}")
        design = catalog[design_name].design
        modules = int(changes.get("modules", design.modules))
        needed = int(changes.get("modules_needed", design.modules_needed) or modules)
        yield BlockDiagram(groups[rows_of[name]], modules, needed)
