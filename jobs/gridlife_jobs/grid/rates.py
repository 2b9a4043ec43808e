"""The failure rates of a grid's plants, units and branches, from the model of the assets."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from gridlife.adequacy.grid import Branch, Grid, Outages, Unit
from gridlife.assets.logged import mapped_rates, share_down
from gridlife.assets.models import CONVERTER
from gridlife.assets.sources import Source
from gridlife.core.errors import InputError, suggestion

Element = TypeVar("Element", Unit, Branch)


def grid_rates(assets: pd.DataFrame, adds_wear_out: bool) -> pd.DataFrame:
    """Return what a grid takes of these rows of `asset_models`.

    A converter's wear-out is counted apart from its random failures, since it is down for longer. With the handbook's
    rates it is counted only where `adds_wear_out`, which is in a plan or the study of a given year. The grid works out
    those rates itself, for the topology of its scenario.

    Returns:
        By asset: one unit's `failures_per_year` and `wear_outs_per_year`, and `repair_h`, `timed_outages`, `source` and
        `basis`.
    """
    is_apart = (assets["kind"] == CONVERTER) & (adds_wear_out | (assets["wear_source"] == Source.RISK))
    wear_outs = (assets["wear_outs_next_year"] / assets["units"]).astype(float).fillna(0)
    # A rate that comes from a log holds the wear-out too.
    holds_wear_out = ~is_apart & ((assets["random_source"] == Source.MAPPED) | (assets["kind"] != CONVERTER))
    per_year = assets["random_rate_per_year"].astype(float) + wear_outs.where(holds_wear_out, 0)
    return assets[["repair_h", "timed_outages", "basis"]].assign(
        failures_per_year=per_year.mask(assets["random_source"] == Source.HANDBOOK),
        wear_outs_per_year=wear_outs.where(is_apart, 0),
        source=assets["random_source"],
    )


def with_mapped_rates(
    grid: Grid, rates: pd.DataFrame, mapping: Mapping[str, str], converter_ids: Collection[str]
) -> Grid:
    """Give each unit and branch the rate of the components that `rates.from_outages` maps to it."""
    known = {element.name for element in grid.units} | {element.name for element in grid.branches}
    for name in sorted(mapping.values()):
        if name not in known and name not in converter_ids:
            hint = suggestion(name, {*known, *converter_ids})
            raise InputError(f"rates.from_outages: no converter, unit or branch is named {name!r}. {hint}")
    mapped = mapped_rates(rates, {component: name for component, name in mapping.items() if name in known})

    def changed(element: Element) -> Element:
        if element.name not in mapped.index:
            return element
        per_year, logged_h, basis = mapped.loc[element.name]
        repair_h = element.outages.repair_h if pd.isna(logged_h) else logged_h
        if not repair_h > 0:
            raise InputError(f"rates.from_outages: neither the log nor the grid has a repair time for {element.name}.")
        return element._replace(outages=Outages(share_down(per_year, repair_h), repair_h, basis))

    return replace(grid, units=tuple(map(changed, grid.units)), branches=tuple(map(changed, grid.branches)))
