"""What follows from a converter's life on a given day: its age, and its chance of wearing out by the physics."""

import datetime as dt
import math
from typing import Any

import pyarrow as pa

from gridlife.catalog.loader import Catalog
from gridlife.lifedata.diagram import BlockDiagram
from gridlife_jobs.fleet.physics import stored_diagrams
from gridlife_jobs.lake.lake import Lake


def age_columns(
    diagram: BlockDiagram, b10_years: float, commissioned: dt.date | None, as_of: dt.date
) -> dict[str, Any]:
    """Return the columns of `converter_life` that change with the day."""
    if commissioned is None:
        return {"as_of": as_of}
    since_years = (as_of - commissioned).days / 365.25
    age_years = max(since_years, 0.0)
    now, in_a_year = diagram.cumulative_hazard((since_years, since_years + 1)).tolist()
    return {
        "as_of": as_of,
        "age_years": age_years,
        "remaining_life_years": max(b10_years - age_years, 0.0),
        "failure_probability_next_year": -math.expm1(now - in_a_year) if math.isfinite(now) else 1.0,
    }


def on_day(lives: pa.Table, as_of: dt.date, fleet: pa.Table, lake: Lake, study: str, catalog: Catalog) -> pa.Table:
    """Return an earlier run's rows of `converter_life`, with their ages brought up to date."""
    if len(lives) == 0 or lives["as_of"][0].as_py() == as_of:
        return lives
    designs = lives.select(["converter_id", "design"]).join(fleet.select(["converter_id", "overrides"]), "converter_id")
    lives = lives.sort_by("converter_id")
    designs = designs.sort_by("converter_id")
    diagrams = stored_diagrams(lake, study, catalog, zip(*designs.to_pydict().values(), strict=True))
    parts = []
    for batch in lives.to_batches(50_000):
        rows = batch.to_pylist()
        for row in rows:
            row.update(age_columns(next(diagrams), row["b10_years"], row["commissioned"], as_of))
        parts.append(pa.Table.from_pylist(rows, lives.schema))
    return pa.concat_tables(parts)
