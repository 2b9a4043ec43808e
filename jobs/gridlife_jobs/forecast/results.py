"""Forecasts as rows of the result tables."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from gridlife.core.notes import note_cells
from gridlife.forecast.days import new_year
from gridlife.forecast.futures import HIGH, LOW, MEDIAN, Forecast, Future
from gridlife.forecast.model import Card

#: The prefix of each column of damage, and its row in a forecast's arrays.
_QUANTILES = (("", MEDIAN), ("low_", LOW), ("high_", HIGH))


def _with_site_and_design(card: Card, columns: dict[str, Any]) -> pa.Table:
    rows = len(next(iter(columns.values())))
    return pa.table({"site_id": [card.basis.site_id] * rows, "design": [card.basis.design] * rows, **columns})


def damage_rows(card: Card, forecast: Forecast) -> pa.Table:
    """Return a forecast's rows of `forecast_damage`."""
    horizons = np.arange(1, forecast.yearly.shape[1] + 1)
    columns = {
        "method": [card.method] * len(horizons),
        "year": forecast.first_year + horizons - 1,
        "horizon_years": horizons,
        **{f"{prefix}damage": forecast.yearly[row] for prefix, row in _QUANTILES},
        **{f"{prefix}accumulated_damage": forecast.accumulated[row] for prefix, row in _QUANTILES},
    }
    return _with_site_and_design(card, columns)


def future_rows(card: Card, forecast: Forecast) -> pa.Table:
    """Return a forecast's rows of `forecast_futures`. Each is a stretch of consecutive days with the same warming."""

    def stretches(name: str, future: Future) -> pa.Table:
        dates, warming_k = future
        starts = np.flatnonzero(np.append(True, (np.diff(dates) != 1) | (np.diff(warming_k) != 0)))
        columns = {
            "future": [name] * len(starts),
            "first_day": (new_year(forecast.first_year) + starts).astype("datetime64[D]"),
            "days": np.diff(starts, append=len(dates)),
            "source_day": dates[starts].astype("datetime64[D]"),
            "warming_k": warming_k[starts],
        }
        return _with_site_and_design(card, columns)

    return pa.concat_tables(stretches(name, future) for name, future in forecast.futures.items())


def summary_row(card: Card, forecast: Forecast) -> dict[str, Any]:
    evidence = card.evidence.model_dump() if card.evidence else {}
    return {
        **card.basis.model_dump(),
        **note_cells(card.basis.notes),
        "past_damage": json.dumps(card.basis.past_damage),
        "status": "ok",
        "method": card.method,
        "horizon_years": forecast.yearly.shape[1],
        **{f"{prefix}accumulated_damage": float(forecast.accumulated[row, -1]) for prefix, row in _QUANTILES},
        **{f"backtest_{name}": value for name, value in evidence.items()},
    }
