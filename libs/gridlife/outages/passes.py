"""What each pass of the analysis takes from one part of the fleet, and how the parts add up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.outages.causes import cause_sums
from gridlife.outages.forecasting import Choices
from gridlife.outages.health import FleetModel, measure, reasons, with_tfdi
from gridlife.outages.history import History, Window, date_of
from gridlife.outages.indices import customer_minutes_by_day, index_sums
from gridlife.outages.paper import by_period_and_hour
from gridlife.outages.separation import Separation
from gridlife.outages.tfdi import PERIODS, periods_of

T = TypeVar("T")

#: The fleet-wide view of trends and periods is fitted to about this many components, drawn by a hash of the id.
SAMPLE_COMPONENTS = 20_000
#: The past forecasts are tried on a smaller sample. A sample has fewer components if they have over 100 outages each.
TRIAL_COMPONENTS = 5_000
_OUTAGES_EACH = 100
_LEAST_SAMPLED = 200
LISTED = 100
_EXPECTED = "expected_outages_next_year"
_MINUTES = "expected_customer_minutes_next_year"


@dataclass
class Census:
    by_day: pd.Series
    customers: pd.Series
    #: The earliest start and latest stop of observation; NaN unless every component states its own.
    stated: tuple[float, float]
    counted: int
    #: Outages that state their customers, and those of them that cut some off at a component with no customers served.
    with_customers: int
    beyond_served: int
    #: Components with outages but no customers served; and those that the registers do and do not hold.
    unserved: int
    registered: int
    unregistered: int

    @classmethod
    def of(cls, history: History) -> "Census":
        outages = history.outages
        components = history.components
        struck = np.bincount(outages["which"], minlength=len(components)) > 0
        is_unserved = components["customers_served"].isna().to_numpy()
        return cls(
            (outages["hour"] // 24).astype(np.int64).value_counts(),
            components.groupby("group")["customers_served"].sum(),
            (
                components["stated_first"].to_numpy().min(initial=np.inf),
                components["stated_stop"].to_numpy().max(initial=-np.inf),
            ),
            int(outages["counted"].sum()),
            int(outages["customers"].count()),
            int(((outages["customers"] > 0) & is_unserved[outages["which"].to_numpy()]).sum()),
            int((struck & is_unserved).sum()),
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

    def share_for(self, components: int) -> float:
        """The share of the fleet that makes a sample of about this size."""
        fleet = self.registered + self.unregistered
        by_outages = max(_OUTAGES_EACH * components / self.by_day.sum(), _LEAST_SAMPLED / fleet)
        return float(min(1.0, components / fleet, by_outages))


@dataclass
class Tally:
    causes: pd.DataFrame
    sample: History
    outages_by_hour: Integers
    #: By day: components in service, and components with an outage.
    in_service: Integers
    struck: Integers
    #: By day of the longer window that major event days are judged on.
    customer_minutes: Floats
    components_struck: int
    outside_own_window: int

    @classmethod
    def of(cls, history: History, window: Window, known: Window, share: float) -> "Tally":
        seen = history.seen(window)
        return cls(
            cause_sums(history, window),
            history.sample(share),
            np.bincount(seen.hour.astype(np.int64), minlength=24 * window.days),
            seen.in_service_by_day(),
            seen.struck_by_day(),
            customer_minutes_by_day(history, known),
            int((seen.counts > 0).sum()),
            int(history.during(window)["counted"].sum()) - len(seen.which),
        )

    @classmethod
    def sum(cls, parts: Sequence["Tally"]) -> "Tally":
        totals: dict[str, Any] = {
            summed.name: sum(getattr(part, summed.name) for part in parts) for summed in fields(cls)[2:]
        }
        return cls(
            _stacked([part.causes for part in parts]), History.of_samples([part.sample for part in parts]), **totals
        )


@dataclass
class Conclusion(Generic[T]):
    kept: list[T]
    most_outages: pd.DataFrame
    most_worn: pd.DataFrame
    most_harm: pd.DataFrame
    #: Those with the highest rates, among the components that have joined and among those that are silent.
    joined: pd.DataFrame
    silent: pd.DataFrame
    index_sums: pd.DataFrame
    by_customer: pd.DataFrame
    by_period_and_hour: Integers
    #: Of the components with outages.
    components_by_period: Integers
    totals: dict[str, float]

    @classmethod
    def of(
        cls,
        history: History,
        model: FleetModel,
        choices: Choices,
        separation: Separation | None,
        bounds: tuple[float, float],
        days: pd.DataFrame | None,
        keep: Callable[[pd.DataFrame], T],
    ) -> "Conclusion[T]":
        window = model.calendar.window
        seen = history.seen(window)
        rows = with_tfdi(measure(history, model.calendar, model.presence), seen)
        rates = model.rates.posterior(rows)
        forecast = model.forecast(rows, 1.0, choices)
        period = periods_of(rows["tfdi"].to_numpy(), bounds)
        external = np.bincount(seen.which, separation.is_external(seen.hour), len(rows)) if separation else np.nan
        health = pd.concat(
            [
                rows[["component_id", "group", "outages", "tfdi", "tfdi_mle"]],
                model.trends.verdicts(rows),
            ],
            axis=1,
        ).assign(
            storm_outages=np.bincount(seen.which[model.calendar.is_storm[seen.day]], minlength=len(rows)),
            observed_years=rows["present_days"] / DAYS_PER_YEAR,
            period=np.array(PERIODS)[period],
            external_share=external / rows["outages"].where(rows["outages"] > 0),
            rate_per_year=rates["rate_per_year"],
            group_rate_per_year=rates["group_rate_per_year"],
            forecast_by_log=forecast["by_log"],
            expected_outages_next_year=forecast["expected"],
            low_outages_next_year=forecast["low"],
            high_outages_next_year=forecast["high"],
            expected_customer_minutes_next_year=forecast["minutes"],
            joined_on=_dates(rows["joined_on"]),
            silent_since=_dates(rows["silent_since"]),
        )
        health["reason"] = reasons(health)
        return cls(
            [keep(health)],
            _first(health, _EXPECTED),
            _first(health[health["period"] == PERIODS[2]], "tfdi"),
            _first(health, _MINUTES),
            _first(health.dropna(subset="joined_on"), "rate_per_year"),
            _first(health.dropna(subset="silent_since"), "rate_per_year"),
            *((pd.DataFrame(), pd.DataFrame()) if days is None else index_sums(history, window, days)),
            by_period_and_hour(period[seen.which], seen.hour, 24 * window.days).astype(np.int32),
            np.bincount(period[seen.counts > 0], minlength=len(PERIODS)),
            {
                "components": len(health),
                **{trend: int((health["trend"] == trend).sum()) for trend in ("worsening", "improving")},
                "joined": int(health["joined_on"].count()),
                "silent": int(health["silent_since"].count()),
                **{name: float(health[name].sum()) for name in (_EXPECTED, _MINUTES, "forecast_by_log")},
                "other_models": int((health["forecast_by_log"].notna() & health[_EXPECTED].isna()).sum()),
                "variance": float(forecast["variance"].sum()),
            },
        )

    @classmethod
    def sum(cls, parts: Sequence["Conclusion[T]"]) -> "Conclusion[T]":
        return cls(
            [kept for part in parts for kept in part.kept],
            _first(_stacked([part.most_outages for part in parts]), _EXPECTED),
            _first(_stacked([part.most_worn for part in parts]), "tfdi"),
            _first(_stacked([part.most_harm for part in parts]), _MINUTES),
            _first(_stacked([part.joined for part in parts]), "rate_per_year"),
            _first(_stacked([part.silent for part in parts]), "rate_per_year"),
            _stacked([part.index_sums for part in parts]),
            _stacked([part.by_customer for part in parts]),
            np.sum([part.by_period_and_hour for part in parts], axis=0),
            np.sum([part.components_by_period for part in parts], axis=0),
            {name: sum(part.totals[name] for part in parts) for name in parts[0].totals},
        )


def _dates(days: pd.Series) -> pd.Series:
    return pd.Series([None if np.isnan(day) else date_of(day) for day in days.tolist()], days.index, object)


def _first(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    return rows.dropna(subset=by).sort_values([by, "component_id"], ascending=[False, True], ignore_index=True)[:LISTED]


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
