"""One row for each component: what its record shows, what to expect of it, and why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridlife.core.phrases import counted
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.outages.history import History, Seen
from gridlife.outages.rates import RateModel, count_interval, rate_statistics
from gridlife.outages.seasons import Calendar
from gridlife.outages.tfdi import weibull_shapes
from gridlife.outages.trend import TrendModel, trend_statistics


def measure(history: History, seen: Seen, calendar: Calendar) -> pd.DataFrame:
    """What can be said of each component without the rest of the fleet."""
    tfdi, tfdi_mle = weibull_shapes(seen.which, seen.hour - 24 * seen.first[seen.which], len(seen.first))
    in_storms = np.bincount(seen.which[calendar.is_storm[seen.day]], minlength=len(seen.first))
    health = history.components.assign(
        first=seen.first, stop=seen.stop, tfdi=tfdi, tfdi_mle=tfdi_mle, storm_outages=in_storms
    )
    return pd.concat([health, rate_statistics(seen, calendar), trend_statistics(seen, calendar)], axis=1)


@dataclass(frozen=True)
class FleetModel:
    """All that is learnt from the fleet as a whole. Its size does not depend on the fleet's."""

    calendar: Calendar
    rates: RateModel
    trends: TrendModel

    def forecast(self, rows: pd.DataFrame, horizon_years: float) -> pd.DataFrame:
        """Rates, and the outages to expect after the window with their interval. `rows` come from `measure`."""
        rates = self.rates.posterior(rows)
        own_years = np.maximum((rows["stop"] - rows["first"]).to_numpy(), 1) / DAYS_PER_YEAR
        # In a short window a component's own season passes for a trend, so none is carried beyond the last day.
        ahead_years = horizon_years if self.calendar.month_factors is not None else 1 / DAYS_PER_YEAR
        ratio, ratio_variance = self.trends.outlook(rows, ahead_years / own_years)
        expected = rates["rate_per_year"].to_numpy() * ratio * horizon_years
        doubts = (
            (1 + rates["rate_error"].to_numpy()) * (1 + ratio_variance / ratio**2) * (1 + self.calendar.storm_variance)
        )
        low, high = count_interval(expected, doubts - 1, self.rates.dispersion)
        in_service = rows["stop_day"].to_numpy() >= self.calendar.window.stop
        outlook = {
            name: np.where(in_service, values, np.nan)
            for name, values in (("expected", expected), ("low", low), ("high", high))
        }
        return rates.assign(**outlook)


def reasons(rows: pd.DataFrame) -> list[str]:
    """Why each row of `component_health` has its forecast."""

    def reason(
        outages: int,
        years: float,
        rate: float,
        group_rate: float,
        trend: str,
        shape: float,
        storms: int,
        expected: float,
    ) -> str:
        if years == 0:
            return "Not observed in the window" + ("." if np.isnan(expected) else "; its group's rate is taken.")
        said = [f"{counted(outages, 'outage')} in {years:.1f} years"]
        ratio = rate / group_rate
        said.append(
            "near its group's rate" if 0.8 < ratio < 1.25 else f"{float(f'{ratio:.2g}'):g} times its group's rate"
        )
        if trend != "none":
            said.append(f"{trend} (shape {shape:.1f})")
        if storms >= max(3, outages / 2):
            said.append(f"{storms} on storm days")
        return "; ".join(said) + ("; no longer observed." if np.isnan(expected) else ".")

    rates = ("outages", "observed_years", "rate_per_year", "group_rate_per_year")
    names = (*rates, "trend", "trend_shape", "storm_outages", "expected_outages_next_year")
    return list(map(reason, *(rows[name].tolist() for name in names)))
