"""What each pass of the analysis takes from one part of the fleet, and how the parts add up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.outages.causes import cause_sums
from gridlife.outages.health import FleetModel, measure, reasons
from gridlife.outages.history import History, Window
from gridlife.outages.indices import customer_minutes_by_day, index_sums
from gridlife.outages.paper import by_period_and_hour
from gridlife.outages.rates import group_sums
from gridlife.outages.seasons import Calendar
from gridlife.outages.separation import Separation
from gridlife.outages.tfdi import PERIODS, periods_of

T = TypeVar("T")

#: The fleet-wide view of trends and periods is fitted to about this many components, drawn by a hash of the id.
SAMPLE_COMPONENTS = 20_000
LISTED = 100
_EXPECTED = "expected_outages_next_year"


@dataclass
class Census:
    by_day: pd.Series
    customers: pd.Series
    #: The earliest start and latest stop of observation; NaN unless every component states its own.
    stated: tuple[float, float]
    counted: int
    #: Outages that state their customers.
    with_customers: int
    #: Components with outages but no customers served; and those that the registers do and do not hold.
    unserved: int
    registered: int
    unregistered: int

    @classmethod
    def of(cls, history: History) -> "Census":
        outages, components = history.outages, history.components
        struck = np.bincount(outages["which"], minlength=len(components)) > 0
        return cls(
            (outages["hour"] // 24).astype(np.int64).value_counts(),
            components.groupby("group")["customers_served"].sum(),
            (
                components["stated_first"].to_numpy().min(initial=np.inf),
                components["stated_stop"].to_numpy().max(initial=-np.inf),
            ),
            int(outages["counted"].sum()),
            int(outages["customers"].count()),
            int((struck & components["customers_served"].isna()).sum()),
            int(components["registered"].sum()),
            int((~components["registered"]).sum()),
        )

    @classmethod
    def sum(cls, parts: Sequence["Census"]) -> "Census":
        by_day, customers = (
            pd.concat([getattr(part, name) for part in parts]).groupby(level=0).sum()
            for name in ("by_day", "customers")
        )
        firsts, stops = np.array([part.stated for part in parts]).T
        sums = (sum(getattr(part, summed.name) for part in parts) for summed in fields(cls)[3:])
        return cls(by_day, customers, (firsts.min(), stops.max()), *sums)


@dataclass
class Tally:
    causes: pd.DataFrame
    outages_by_hour: Integers
    #: By day: components in service, and components with an outage.
    in_service: Integers
    struck: Integers
    #: By day of the longer window that major event days are judged on.
    customer_minutes: Floats
    components: int
    components_struck: int
    outside_own_window: int

    @classmethod
    def of(cls, history: History, window: Window, known: Window) -> "Tally":
        seen = history.seen(window)
        first_that_day = (np.diff(seen.which, prepend=-1) != 0) | (np.diff(seen.day, prepend=-1) != 0)
        return cls(
            cause_sums(history, window),
            np.bincount(seen.hour.astype(np.int64), minlength=24 * window.days),
            seen.in_service_by_day(),
            np.bincount(seen.day[first_that_day], minlength=window.days),
            customer_minutes_by_day(history, known),
            len(seen.first),
            int((seen.counts > 0).sum()),
            int(history.during(window)["counted"].sum()) - len(seen.which),
        )

    @classmethod
    def sum(cls, parts: Sequence["Tally"]) -> "Tally":
        totals: dict[str, Any] = {
            summed.name: sum(getattr(part, summed.name) for part in parts) for summed in fields(cls)[1:]
        }
        return cls(_stacked([part.causes for part in parts]), **totals)


def survey(history: History, calendar: Calendar, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A share of the components, the same however the fleet is cut into parts; and sums by group over all."""
    rows = measure(history, history.seen(calendar.window), calendar)
    rows["draw"] = pd.util.hash_array(rows["component_id"].to_numpy()) / 2.0**64
    return rows[rows["draw"] <= share].drop(columns=["component_id", "group"]), group_sums(rows)


@dataclass
class Conclusion(Generic[T]):
    kept: list[T]
    most_outages: pd.DataFrame
    most_worn: pd.DataFrame
    index_sums: pd.DataFrame
    by_period_and_hour: Integers
    #: Of the components with outages.
    components_by_period: Integers
    totals: dict[str, float]

    @classmethod
    def of(
        cls,
        history: History,
        model: FleetModel,
        separation: Separation | None,
        bounds: tuple[float, float],
        days: pd.DataFrame | None,
        keep: Callable[[pd.DataFrame], T],
    ) -> "Conclusion[T]":
        window = model.calendar.window
        seen = history.seen(window)
        rows = measure(history, seen, model.calendar)
        forecast, period = model.forecast(rows, 1.0), periods_of(rows["tfdi"].to_numpy(), bounds)
        external = np.bincount(seen.which, separation.is_external(seen.hour), len(rows)) if separation else np.nan
        health = pd.concat(
            [
                rows[["component_id", "group", "outages", "storm_outages", "tfdi", "tfdi_mle"]],
                model.trends.verdicts(rows),
            ],
            axis=1,
        ).assign(
            observed_years=(seen.stop - seen.first) / DAYS_PER_YEAR,
            period=np.array(PERIODS)[period],
            external_share=external / rows["outages"].where(rows["outages"] > 0),
            rate_per_year=forecast["rate_per_year"],
            group_rate_per_year=forecast["group_rate_per_year"],
            expected_outages_next_year=forecast["expected"],
            low_outages_next_year=forecast["low"],
            high_outages_next_year=forecast["high"],
        )
        health["reason"] = reasons(health)
        return cls(
            [keep(health)],
            _first(health, _EXPECTED),
            _first(health[health["period"] == PERIODS[2]], "tfdi"),
            pd.DataFrame() if days is None else index_sums(history, window, days),
            by_period_and_hour(period[seen.which], seen.hour, 24 * window.days).astype(np.int32),
            np.bincount(period[seen.counts > 0], minlength=len(PERIODS)),
            {
                "components": len(health),
                **{trend: int((health["trend"] == trend).sum()) for trend in ("worsening", "improving")},
                _EXPECTED: float(health[_EXPECTED].sum()),
            },
        )

    @classmethod
    def sum(cls, parts: Sequence["Conclusion[T]"]) -> "Conclusion[T]":
        return cls(
            [kept for part in parts for kept in part.kept],
            _first(_stacked([part.most_outages for part in parts]), _EXPECTED),
            _first(_stacked([part.most_worn for part in parts]), "tfdi"),
            _stacked([part.index_sums for part in parts]),
            np.sum([part.by_period_and_hour for part in parts], axis=0),
            np.sum([part.components_by_period for part in parts], axis=0),
            {name: sum(part.totals[name] for part in parts) for name in parts[0].totals},
        )


def _first(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    return rows.dropna(subset=by).sort_values([by, "component_id"], ascending=[False, True], ignore_index=True)[:LISTED]


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
