"""Turn the sums over samples into indices, each with its standard error."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy import tally as sums
from gridlife.adequacy.convolution import Capacity
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.importance_sampling import TRUE_SHARE
from gridlife.adequacy.system import load_buses
from gridlife.adequacy.tally import SQUARES, SUM, TIMES_MORE, TIMES_TOTAL, Tally
from gridlife.core.arrays import Floats

CVAR_TAIL = 0.05
#: The figures that hold what an exact part leaves, each with the whole that it is a part of.
_WHOLE_OF = {sums.MORE_ENERGY: sums.ENERGY, sums.MORE_HOURS: sums.HOURS, sums.BY_WEATHER: sums.ENERGY}


class Estimate(NamedTuple):
    """The error is NaN where nothing was seen to judge it by."""

    value: float
    se: float


class ExactPart(NamedTuple):
    """This is the loss that convolution gives, with no network and no failing converters."""

    #: By energy or hours, weather year and hour.
    by_time: Floats
    by_weather_mwh: float
    #: Counted at each day's highest net load; NaN unless the year is whole days.
    daily_peak_days: float


def exact_part(grid: Grid, capacity: Capacity) -> ExactPart:
    def shortfall(net_load_mw: Floats) -> Floats:
        load_mw = grid.by_year(grid.load_mw)
        total = np.zeros((2, *net_load_mw.shape))
        for factor, chance in zip(*grid.load_levels(), strict=True):
            total += chance * np.array(capacity.shortfall(net_load_mw + (factor - 1) * load_mw))
        return total

    by_time = shortfall(grid.net_load_mw())
    short_mw, short_chances = by_time
    at_rating_mw = shortfall(grid.net_load_mw(at_rating=True))[0] if grid.plants else short_mw
    days = math.nan if grid.hours % 24 else short_chances.reshape(-1, 24).max(axis=1).sum() / grid.weather_years
    return ExactPart(by_time, float((short_mw - at_rating_mw).sum() / grid.weather_years), float(days))


@dataclass(frozen=True)
class Indices:
    """These are the indices from an exact part and a sampled one.

    Non-sequential sampling has both parts, a sequential one no exact part, and convolution no samples.
    """

    grid: Grid
    exact: ExactPart | None
    tally: Tally

    @property
    def samples(self) -> int:
        return int(self.tally.counts[sums.SAMPLES])

    @property
    def saw_no_loss(self) -> bool:
        return self.samples > 0 and self.tally.counts[sums.WITH_LOSS] == 0

    def _mean(self, total: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """Return the mean over the samples, and the variance of that mean."""
        count = max(self.samples, 1)
        return total / count, np.maximum(squares - total**2 / count, 0) / (count * max(count - 1, 1))

    def _figure(self, figure: int, exact: float = 0.0) -> Estimate:
        mean, variance = self._mean(self.tally.sums[figure], self.tally.products[figure, figure])
        if self.saw_no_loss or (figure == sums.BY_CONVERTERS and variance == 0):
            return Estimate(exact + float(mean), math.nan)
        if self.samples and figure in _WHOLE_OF:
            # Allow for one more loss of the usual size, since seeing no excess does not show that there is none.
            usual = self.tally.sums[_WHOLE_OF[figure]] / self.tally.counts[sums.WITH_LOSS]
            variance = variance + (usual / self.samples) ** 2
        return Estimate(exact + float(mean), math.sqrt(variance))

    @cached_property
    def _exact_by_hour(self) -> Floats:
        return np.zeros((2, self.grid.hours)) if self.exact is None else self.exact.by_time.mean(axis=1)

    @property
    def eens_mwh(self) -> Estimate:
        return self._figure(sums.MORE_ENERGY, float(self._exact_by_hour[0].sum()))

    @property
    def lolh_hours(self) -> Estimate:
        """Return the hours of loss, capped at the year's.

        Weighted samples can add up to more, which the truth cannot.
        """
        hours, se = self._figure(sums.MORE_HOURS, float(self._exact_by_hour[1].sum()))
        return Estimate(min(hours, self.grid.hours - self.grid.missing_hours), se)

    @property
    def by_converters_mwh(self) -> Estimate:
        return self._figure(sums.BY_CONVERTERS)

    @property
    def by_weather_mwh(self) -> Estimate:
        return self._figure(sums.BY_WEATHER, self.exact.by_weather_mwh if self.exact else 0.0)

    @property
    def events(self) -> Estimate:
        return self._figure(sums.EVENTS)

    @property
    def days(self) -> Estimate:
        return self._figure(sums.DAYS)

    @property
    def event_hours(self) -> Estimate:
        """Return the mean length of an event, with the error of a ratio by the delta method."""
        events = self.tally.sums[sums.EVENTS]
        if events == 0:
            return Estimate(math.nan, math.nan)
        weights = np.zeros(sums.FIGURES)
        mean_h = self.tally.sums[sums.HOURS] / events
        weights[sums.HOURS] = 1
        weights[sums.EVENTS] = -mean_h
        squares = max(float(weights @ self.tally.products @ weights), 0)
        return Estimate(mean_h, math.sqrt(squares) / events)

    @property
    def cvar_mwh(self) -> Estimate:
        """Return the mean of the worst years: the least of v + E[max(energy − v, 0)] / tail, over the bins' means v."""
        bins = self.tally.by_energy[self.tally.by_energy[:, 0] > 0]
        means = np.append(0, bins[:, 1] / bins[:, 0])
        years, energy, squares = np.vstack([bins, np.zeros(3)])[::-1].cumsum(axis=0)[::-1].T
        excess, variance = self._mean(energy - means * years, squares - 2 * means * energy + means**2 * years)
        values = means + excess / CVAR_TAIL
        best = int(values.argmin())
        return Estimate(float(values[best]), math.nan if self.saw_no_loss else math.sqrt(variance[best]) / CVAR_TAIL)

    def upper_bounds(self) -> tuple[float, float]:
        """Return 95 % bounds on energy and hours, after no loss was seen.

        They follow the rule of three, with every loss taken as a total one.
        """
        plain_share = 1 if self.exact is None else TRUE_SHARE / (2 if self.grid.load_uncertainty else 1)
        chance = min(1.0, 3 / (self.samples * plain_share))
        energy_mwh = self.grid.load_mw.sum() / len(self.grid.load_years)
        most_mwh = self.eens_mwh.value + chance * energy_mwh
        most_hours = min(self.lolh_hours.value + chance * self.grid.hours, self.grid.hours)
        return most_mwh, most_hours

    def by_year(self) -> Floats:
        """Return the indices in an array by energy or hours, value or error, and weather year."""
        years = self.grid.weather_years
        by_year = self.tally.by_year.T
        mean, variance = self._mean(years * by_year[SUM], years**2 * by_year[SQUARES])
        values = np.maximum(mean + (0 if self.exact is None else self.exact.by_time.sum(axis=2)), 0)
        values[1] = np.minimum(values[1], self.grid.hours)
        return np.stack([values, np.where((variance == 0) & (self.samples > 0), np.nan, np.sqrt(variance))], axis=1)

    def year_spread_mwh(self) -> float:
        """Return the standard deviation of EENS from one weather year to another, less what sampling adds to it."""
        values, errors = self.by_year()[0]
        return math.sqrt(max(values.var(ddof=1) - np.mean(np.nan_to_num(errors) ** 2), 0))

    def by_hour(self) -> Floats:
        """Return the indices in an array by energy or hours, value or error, and hour."""
        by_time = self.tally.by_time.reshape(self.grid.weather_years, self.grid.hours, 2, 2).sum(axis=0).T
        mean, variance = self._mean(by_time[SUM], by_time[SQUARES])
        if self.samples:
            # An hour that met no loss takes the mean variance of its peers, the hours of like net load.
            order = np.argsort(self.grid.net_load_mw().mean(axis=0))
            pooled = np.empty_like(variance)
            for peers in np.array_split(order, min(len(order), 40)):
                pooled[:, peers] = variance[:, peers].mean(axis=1, keepdims=True)
            variance = np.where(variance > 0, variance, np.where(pooled > 0, pooled, np.nan))
        return np.stack([np.maximum(self._exact_by_hour + mean, 0), np.sqrt(variance)], axis=1)

    def by_bus(self, whole: Grid) -> pd.DataFrame:
        """Return the system's figures times each bus's sampled share.

        With no network, `whole` says how the load is spread.
        """
        buses = load_buses(whole)
        columns = []
        for kind, total in enumerate((self.eens_mwh, self.lolh_hours)):
            if len(self.grid.bus_ids) == 1:
                # With no network, every bus has every hour of loss.
                share = self._shares_by_load(whole) if kind == 0 else np.ones(len(buses))
                variance = np.zeros(len(buses))
            else:
                share, variance = self._sampled_shares(kind, total)
            columns += [np.minimum(share, 1) * total.value, np.sqrt(np.maximum(variance + (share * total.se) ** 2, 0))]
        names = ("eens_mwh_per_year", "eens_se", "lolh_hours_per_year", "lolh_se")
        known = {"bus": np.array(whole.bus_ids, object)[buses], "peak_load_mw": whole.bus_loads_mw()[buses]}
        return pd.DataFrame(known | dict(zip(names, columns, strict=True)))

    def _shares_by_load(self, whole: Grid) -> Floats:
        """Return each bus's share of the unserved energy, if each hour's loss is shared in proportion to load."""
        buses = load_buses(whole)
        by_time = self.tally.by_time[:, 0, SUM] * whole.weather_years / max(self.samples, 1)
        by_time = np.maximum(by_time + (0 if self.exact is None else self.exact.by_time[0].ravel()), 0)
        lost_shares = by_time.reshape(-1, len(whole.load_mw)).sum(axis=0) / np.maximum(whole.load_mw, 1e-300)
        lost_mwh = whole.load_shares[buses] * (lost_shares @ whole.area_load_mw)[whole.bus_areas[buses]]
        return np.asarray(lost_mwh / (lost_mwh.sum() or 1))

    def _sampled_shares(self, kind: int, total: Estimate) -> tuple[Floats, Floats]:
        """Return each bus's share of the energy (kind 0) or the hours (1), and the variance that the share adds."""
        figure = sums.ENERGY + kind
        bus_sums = self.tally.by_load[:, kind].T
        seen = self.tally.sums[figure] or 1
        share = bus_sums[SUM] / seen
        spread = bus_sums[SQUARES] - 2 * share * bus_sums[TIMES_TOTAL] + share**2 * self.tally.products[figure, figure]
        together = bus_sums[TIMES_MORE] - share * self.tally.products[figure, sums.MORE_ENERGY + kind]
        variance = (total.value / seen) * (spread * total.value / seen + 2 * share * together / self.samples)
        return share, np.where(share > 0, variance, np.nan)

    def by_plant_mwh(self) -> tuple[Floats, Floats]:
        """Return the marginal cost of one more converter of each plant being out all year, and its error."""
        mean, variance = self._mean(self.tally.by_plant[:, SUM], self.tally.by_plant[:, SQUARES])
        return mean, np.sqrt(variance)
