"""A forecast in words, the same in the terminal and in the report."""

from collections.abc import Mapping
from typing import Any

from gridlife.core.phrases import counted


def life_used(share: float) -> str:
    """Format a share of a life as a percentage, to three digits if it is under 100 %."""
    if share >= 1:
        return f"{share:.0%}"
    if share >= 1e-5:
        return f"{100 * share:#.3g}%"
    return "<0.001%"


def forecast_years(summary: Mapping[str, Any]) -> str:
    """Format the years that a row of `forecast_summary` covers."""
    first = summary["train_until"] + 1
    last = summary["train_until"] + summary["horizon_years"]
    return f"{first}-{last}" if last > first else str(first)


def track_record(summary: Mapping[str, Any]) -> str:
    """Say how the forecast in a row of `forecast_summary` did on its site's own past."""
    origins = summary["backtest_origins"]
    if not origins:
        return "too few years to test"
    inside = round(summary["backtest_coverage"] * origins)
    ahead = counted(summary["backtest_horizon_years"], "year")
    return (
        f"{summary['backtest_error']:.1%} off at {ahead} ahead, with {inside} of {origins} forecasts inside their range"
    )
