"""What records say of converters' rates, and the results of `outages` that they are made from."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.assets.logged import share_down
from gridlife.assets.sources import Source
from gridlife_jobs.ingest.tables import OUTAGES
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.outages.tables import COMPONENT_HEALTH, OUTAGE_SUMMARY
from gridlife_jobs.study import Study

#: These columns of `component_health` have other names in the library.
_HEALTH_NAMES = {
    "forecast_by_log": "forecast",
    "low_outages_next_year": "low_forecast",
    "high_outages_next_year": "high_forecast",
    "expected_customer_minutes_next_year": "customer_minutes",
}
_US_PER_HOUR = 3.6e9


class FieldRate(NamedTuple):
    """A converter's random failures, as the hourly models take them."""

    #: The rate counts only the time for which it runs. With None, the handbook's rate is used.
    failures_per_year: float | None
    repair_h: float
    source: str


def field_rates(rates: pd.DataFrame, thermal_factor: str) -> dict[str, FieldRate]:
    """Turn rows of `failures_per_year`, `repair_h`, `source` and `basis` into a rate for each converter."""

    def field_rate(row: Any) -> FieldRate:
        if row.source == Source.HANDBOOK or pd.isna(row.failures_per_year):
            return FieldRate(None, row.repair_h, f"handbook ({thermal_factor} thermal factor)")
        share_running = 1 - share_down(row.failures_per_year, row.repair_h) if row.source == Source.MAPPED else 1
        return FieldRate(row.failures_per_year / share_running, row.repair_h, row.basis)

    return {row.Index: field_rate(row) for row in rates.itertuples()}


def read_health(lake: Lake, study: Study, timed: Collection[str] | None = None) -> pd.DataFrame:
    """Return `logged.HEALTH_COLUMNS` by component, and its `own_forecast` if `outages` gives it one.

    Repair times are found for the components that are `timed`, or by default for all.
    """
    columns = ["component_id", "group", "outages", "rate_per_year", "trend", "expected_outages_next_year"]
    columns += _HEALTH_NAMES
    rows = lake.read(COMPONENT_HEALTH, study.name).select(columns).to_pandas().set_index("component_id").sort_index()
    rows = rows.rename(columns={**_HEALTH_NAMES, "expected_outages_next_year": "own_forecast"})
    rows["forecast"] = rows["forecast"].fillna(rows["own_forecast"])
    sums = _forced_hours(lake, study, timed).reindex(rows.index)
    return rows.assign(repair_h=sums["hours_sum"] / sums["hours_count"], timed_outages=sums["hours_count"].fillna(0))


def _forced_hours(lake: Lake, study: Study, components: Collection[str] | None) -> pd.DataFrame:
    """Sum and count, by component, the lengths of its forced outages in the window that have ended."""
    parts = []
    for window in lake.read(OUTAGE_SUMMARY, study.name).select(["first_day", "last_day"]).drop_null().to_pylist():
        for rows in lake.scan(OUTAGES):
            day = rows["start_time"].cast(pa.timestamp("us")).cast(pa.date32())
            hours = pc.divide(pc.subtract(rows["end_time"], rows["start_time"]).cast(pa.int64()), _US_PER_HOUR)
            is_in_window = (pc.field("day") >= window["first_day"]) & (pc.field("day") <= window["last_day"])
            is_kept = is_in_window & (pc.field("hours") >= 0) & ~pc.field("planned")
            if components is not None:
                is_kept &= pc.field("component_id").isin(pa.array(list(components), pa.string()))
            columns = {"component_id": rows["component_id"], "planned": rows["planned"].fill_null(False)}
            kept = pa.table(columns | {"day": day, "hours": hours}).filter(is_kept)
            sums = kept.group_by("component_id").aggregate([("hours", "sum"), ("hours", "count")]).to_pandas()
            if len(sums):
                parts.append(sums)
    if not parts:
        parts.append(pd.DataFrame({"component_id": [], "hours_sum": [], "hours_count": []}))
    return pd.concat(parts).groupby("component_id").sum()
