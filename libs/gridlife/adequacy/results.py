"""Turn an estimate into frames, by the names of the result tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridlife.adequacy.estimation import LEAST_LOSSES, Adequacy
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.indices import Estimate
from gridlife.adequacy.maintenance import WEEK_H
from gridlife.adequacy.overview import balance_of, described, shortage_warnings
from gridlife.adequacy.settings import Sampling
from gridlife.adequacy.tally import WITH_LOSS
from gridlife.adequacy.years import year_names
from gridlife.core.notes import Note, note_cells
from gridlife.core.phrases import counted


def result_frames(
    grid: Grid, adequacy: Adequacy, settings: Sampling, weather_years: Sequence[int] = ()
) -> dict[str, pd.DataFrame]:
    (eens_mwh, eens_se), (lolp, lolp_se) = adequacy.indices.by_hour()
    loads = {
        "hour": max(grid.first_hour, 0) + np.arange(1, grid.hours + 1),
        "load_mw": grid.by_year(grid.load_mw).mean(axis=0),
        "net_load_mw": grid.net_load_mw().mean(axis=0),
    }
    by_hour = {**loads, "eens_mwh": eens_mwh, "eens_se": eens_se, "lolp": np.minimum(lolp, 1), "lolp_se": lolp_se}
    return {
        "adequacy": pd.DataFrame([summary_row(grid, adequacy, settings)]),
        "adequacy_by_bus": adequacy.indices.by_bus(grid),
        "adequacy_by_hour": pd.DataFrame(by_hour),
        "adequacy_by_year": _by_year(grid, adequacy, weather_years),
        "adequacy_convergence": pd.DataFrame(adequacy.trace),
        "adequacy_inputs": pd.DataFrame(_inputs(grid, adequacy, settings)),
    }


def _by_year(grid: Grid, adequacy: Adequacy, weather_years: Sequence[int]) -> pd.DataFrame:
    (eens_mwh, eens_se), (lolh_hours, lolh_se) = adequacy.indices.by_year()
    years = {
        "name": year_names(grid, weather_years),
        "load_year": pd.array(np.resize(np.array(grid.load_years, object), grid.weather_years), "Int64"),
        "weather_year": pd.array(weather_years or np.full(grid.weather_years, None), "Int64"),
        "peak_load_mw": grid.by_year(grid.load_mw).max(axis=1),
    }
    indices = {"eens_mwh_per_year": eens_mwh, "eens_se": eens_se, "lolh_hours_per_year": lolh_hours, "lolh_se": lolh_se}
    return pd.DataFrame(years | indices)


def summary_row(grid: Grid, adequacy: Adequacy, settings: Sampling) -> dict[str, Any]:
    indices = adequacy.indices
    # Each figure has a name and a unit.
    figures: list[tuple[str, str, Estimate]] = [
        ("eens", "mwh_per_year", indices.eens_mwh),
        ("lolh", "hours_per_year", indices.lolh_hours),
    ]
    if grid.plants:
        figures += [
            ("converter_eens", "mwh_per_year", indices.by_converters_mwh),
            ("weather_eens", "mwh_per_year", indices.by_weather_mwh),
        ]
    if adequacy.method == "sequential":
        figures += [
            ("lolf", "events_per_year", indices.events),
            ("event_duration", "h", indices.event_hours),
            ("lold", "days_per_year", indices.days),
            ("cvar95", "mwh_per_year", indices.cvar_mwh),
        ]
    row: dict[str, Any] = {}
    for name, unit, figure in figures:
        row[f"{name}_{unit}"] = figure.value
        row[f"{name}_se"] = figure.se
    if indices.saw_no_loss:
        row["eens_upper_mwh_per_year"], row["lolh_upper_hours_per_year"] = indices.upper_bounds()
    if adequacy.method == "convolution" and indices.exact:
        row["lole_daily_peak_days_per_year"] = indices.exact.daily_peak_days
    if grid.weather_years > 1:
        row["eens_year_sd_mwh"] = indices.year_spread_mwh()
    balance = balance_of(grid)
    return row | {
        "unit_capacity_mw": balance.unit_capacity_mw,
        "reserve_margin": balance.reserve_margin,
        "load_uncertainty": grid.load_uncertainty,
        "overview": described(grid),
        "grid": grid.name,
        "network": settings.network,
        "method": adequacy.method,
        "samples": indices.samples,
        "converged": adequacy.converged,
        "hours": round(grid.hours - grid.missing_hours),
        "peak_load_mw": grid.load_mw.max(),
        "plant_capacity_mw": float(sum(plant.converters * plant.rated_mw for plant in grid.plants)),
        **note_cells([*doubts(adequacy, settings), *grid_notes(grid, settings)]),
    }


def doubts(adequacy: Adequacy, settings: Sampling) -> Iterator[Note]:
    """Yield the warnings about an estimate that saw no loss or did not converge."""
    indices = adequacy.indices
    value, se = indices.eens_mwh
    spent = counted(indices.samples, "year" if adequacy.method == "sequential" else "state")
    if indices.saw_no_loss:
        yield Note(
            "no_loss_seen",
            f"No loss of load was seen in {spent}. That gives an upper bound, and does not show that the risk is zero.",
        )
    elif not adequacy.converged:
        losses = int(indices.tally.counts[WITH_LOSS])
        reached = f"the error is {se / value:.1%}, not {100 * settings.rse:g}%" if value > 0 else "the error is unknown"
        few = f"only {losses} had a loss, which is too few to trust the error"
        yield Note(
            "not_converged",
            f"Sampling reached its limit after {spent}: {few if losses < LEAST_LOSSES else reached}. "
            f"Raise --max-samples{' or --max-seconds' if settings.max_seconds else ''} to sample more.",
        )
    if adequacy.method == "sequential" and settings.method is None and not adequacy.converged:
        yield Note(
            "storage_slows_sampling",
            "The grid's storage needs whole years to be simulated, which is slow where losses are rare. "
            "--method nonsequential gives a sharp figure for the grid without it.",
        )


def grid_notes(grid: Grid, settings: Sampling) -> Iterator[Note]:
    """Yield all that is known before sampling: what looks wrong, what is left out and what is assumed."""
    yield from shortage_warnings(grid, settings.network == "dc")
    for is_battery, what in ((True, "Storage is"), (False, "Demand response and energy-limited hydro are")):
        power_mw = sum(store.power_mw for store in grid.storage if (store.refill_h == 0) == is_battery)
        if power_mw and settings.method == "nonsequential":
            yield Note(
                "storage_left_out",
                f"{what} left out ({power_mw:,.4g} MW), because the method nonsequential was asked for.",
            )
    hours = round(grid.hours - grid.missing_hours)
    if hours < 360 * 24:
        yield Note(
            "load_under_a_year",
            f"The load covers only {counted(hours, 'hour')}, so each yearly figure is for that period.",
        )
    yield from grid.notes


def _inputs(grid: Grid, adequacy: Adequacy, settings: Sampling) -> Iterator[dict[str, Any]]:
    ids = grid.bus_ids
    for unit in grid.units:
        row: dict[str, Any] = {"name": unit.name, "kind": "unit", "bus": ids[unit.bus], "capacity_mw": unit.capacity_mw}
        row |= unit.outages._asdict() | {"maintenance_h": int((~grid.in_service(unit)).sum())}
        if unit.maintenance:
            row["maintenance_first_week"] = min(unit.maintenance)[0] // WEEK_H + 1
        if unit.hourly_rates is not None:
            row["unavailability"] = float(unit.hourly_rates.mean())
        yield row
    for cause in grid.common_causes:
        yield {"name": cause.name, "kind": "common cause"} | cause.outages._asdict()
    modelled_branches = grid.branches if settings.network == "dc" else ()
    for branch in modelled_branches:
        ends = f"{ids[branch.from_bus]}-{ids[branch.to_bus]}"
        limit_mw = branch.rating_mw
        row = {"name": branch.name, "kind": "branch", "bus": ends}
        row["capacity_mw"] = limit_mw if limit_mw < math.inf else None
        yield row | branch.outages._asdict()
    for plant, marginal_mwh, se in zip(grid.plants, *adequacy.indices.by_plant_mwh(), strict=True):
        yield {
            "name": plant.name,
            "kind": "plant",
            "bus": ids[plant.bus],
            "capacity_mw": plant.converters * plant.rated_mw,
            "converters": plant.converters,
            "unavailability": float(plant.unavailability.mean(dtype=np.float64)),
            "repair_h": plant.repair_h,
            "source": plant.source,
            "marginal_eens_mwh_per_year": marginal_mwh,
            "marginal_eens_se": se or None,
        }
