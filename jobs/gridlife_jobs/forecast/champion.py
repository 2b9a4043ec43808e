"""Backtests as scores, and the rule by which the champion changes."""

import io
from collections.abc import Collection, Iterable

import pandas as pd

from gridlife.forecast.settings import METHODS
from gridlife_jobs.forecast.tables import FORECAST_BACKTEST
from gridlife_jobs.forecast.task import SiteForecast

_CASE = ["site_id", "train_until", "horizon_years"]
#: Scores closer than this differ only by rounding.
_TIE = 1e-9
#: A calibration, a converter's values or corrected weather that move the damage by more than this outdate a champion.
_SAME_DAMAGE = 0.01


def backtest_rows(forecasts: Iterable[SiteForecast]) -> pd.DataFrame:
    """Return the sites' backtests as rows of `forecast_backtest`, without `study` and `run_id`."""
    rows = []
    for forecast in forecasts:
        for case in forecast.cases:
            rows.append((forecast.summary["site_id"], forecast.summary["design"], *case, case.error, case.covered))
    return pd.DataFrame(rows, columns=FORECAST_BACKTEST.schema.names[:-2])


def read_backtest(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), dtype={"site_id": str}, keep_default_na=False, float_precision="round_trip")


def scores(cases: pd.DataFrame) -> pd.DataFrame:
    """Return the mean ΔR, the coverage and the numbers of origins and sites for each design, method and horizon."""
    return cases.groupby(["design", "method", "horizon_years"], as_index=False).agg(
        relative_error=("relative_error", "mean"),
        coverage=("covered", "mean"),
        origins=("covered", "size"),
        sites=("site_id", "nunique"),
    )


def best_method(cases: pd.DataFrame) -> str:
    """Return the method with the least mean ΔR at the longest horizon. A tie goes to the first in `METHODS`."""
    longest = cases[cases["horizon_years"] == cases["horizon_years"].max()]
    errors = longest.groupby("method")["relative_error"].mean()
    return next(method for method in METHODS if method in errors and errors[method] <= errors.min() + _TIE)


def verdict(challenger: pd.DataFrame, champion: pd.DataFrame, lake_sites: Collection[str]) -> tuple[bool, str]:
    """Return whether the challenger takes the alias, and why. Only the cases that both met are compared."""
    champion_sites = set(champion["site_id"]) & set(lake_sites)
    lacking = champion_sites - set(challenger["site_id"])
    if lacking:
        return False, f"this run did not test all the champion's sites, such as {min(lacking)!r}"
    both = challenger.merge(champion, on=_CASE, suffixes=("", "_champion"))
    if both.empty:
        if not champion_sites:
            return True, "the lake no longer has the previous champion's sites"
        return False, "this run's backtest has no starting year in common with the champion's"
    if (both["actual_damage"] / both["actual_damage_champion"] - 1).abs().max() > _SAME_DAMAGE:
        return True, "the past damage has changed since the previous champion was trained"
    longest = both[both["horizon_years"] == both["horizon_years"].max()]
    new = longest["relative_error"].mean()
    old = longest["relative_error_champion"].mean()
    if abs(new - old) > _TIE:
        return bool(new < old), f"on the same backtests this run's error (ΔR) is {new:.2%}, against {old:.2%}"
    if len(both) == len(champion) < len(challenger):
        return True, "it is as good on the same backtests, and was tested on more"
    return False, "this run's backtest is no better"
