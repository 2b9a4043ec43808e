"""Weibull fits and Kaplan-Meier curves for lives that may be censored and may have entered observation late."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.errors import InputError
from gridlife.lifedata.intervals import fit_intervals
from gridlife.lifedata.samples import NoFitError, checked_lives

_Z_95 = 1.959963984540054
_LEAST_SHAPE, _MOST_SHAPE = 1e-3, 1e4


@dataclass(frozen=True)
class WeibullFit:
    """`scale` is in the unit of the times, or in years if they were timedeltas.

    Intervals are 95 %, and only maximum likelihood gives them."""

    shape: float
    scale: float
    failures: int
    censored: int
    #: Lives of zero, which are left out.
    zeros: int
    shape_interval: tuple[float, float] | None = None
    scale_interval: tuple[float, float] | None = None

    @property
    def b10(self) -> float:
        """The age by which a tenth have failed."""
        return self.scale * math.pow(-math.log(0.9), 1 / self.shape)


def fit_weibull(
    times: ArrayLike,
    observed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    method: Literal["mle", "mrr"] = "mle",
    *,
    last_working: ArrayLike | None = None,
) -> WeibullFit:
    """Fit F(t) = 1 − exp(−(t / scale)^shape).

    Args:
        times: each unit's age at failure, or when it was last seen working. Zeros are left out and counted, since
            a unit that is dead on arrival says nothing of wear, and any stand-in would depend on the unit of time.
        observed: true or 1 for a failure, false or 0 for a unit that still worked. By default all failed.
        entry: each unit's age when records began. By default 0.
        method: maximum likelihood, or median rank regression: ln(−ln(1 − F)) on ln t, with F = (i − 0.3) / (n + 0.4)
            and Johnson's ranks for censored units. That cannot take late entry or `last_working`.
        last_working: for a failure that was only found at its time, as by an inspection, the age at which the unit
            was last known to work. It failed between the two. A missing value means that the time is exact.

    Ages are numbers in one unit, or timedeltas, which are taken in years. Dates are refused.
    """
    if method not in ("mle", "mrr"):
        raise InputError(f"fit_weibull: method is 'mle' or 'mrr', not {method!r}.")
    ages, failed, entries, working = checked_lives(times, observed, entry, last_working)
    if method == "mrr" and (entries.any() or (working < ages).any()):
        raise InputError("fit_weibull: median ranks cannot take late entry or last_working. Use method='mle'.")
    kept = ages > 0
    ages, failed, entries, working = ages[kept], failed[kept], entries[kept], working[kept]
    counts = int(failed.sum()), int((~failed).sum()), int((~kept).sum())
    if not failed.any():
        raise NoFitError("No finite Weibull fit: no unit has failed.")
    if method == "mrr":
        return WeibullFit(*_rank_regression(ages, failed), *counts)
    if (working < ages).any():
        shape, scale, shape_sd, scale_sd = fit_intervals(working, ages, failed, entries)
    else:
        shape, scale, shape_sd, scale_sd = _maximum_likelihood(ages, failed, entries)
    return WeibullFit(shape, scale, *counts, _interval(shape, shape_sd), _interval(scale, scale_sd))


def _interval(value: float, log_sd: float) -> tuple[float, float]:
    factor = math.exp(min(_Z_95 * log_sd, 700))
    return value / factor, value * factor


def _rank_regression(ages: Floats, failed: Flags) -> tuple[float, float]:
    order = np.lexsort((~failed, ages))
    ages, failed, count = ages[order], failed[order], len(ages)
    if np.ptp(ages[failed]) == 0:
        raise NoFitError("No finite Weibull fit: median ranks need failures at two different ages.")
    still_running = (count - np.arange(count))[failed]
    ranks = (count + 1) * (1 - np.cumprod(still_running / (still_running + 1)))
    return line_through_ranks(ages[failed], ranks, count)


def plotting_positions(ranks: Floats | Integers, count: int | Integers) -> Floats:
    """ln(−ln(1 − F)), with Benard's median rank F = (i − 0.3) / (n + 0.4)."""
    return np.asarray(np.log(-np.log1p(-(ranks - 0.3) / (count + 0.4))))


def line_through_ranks(ages: Floats, ranks: Floats | Integers, count: int) -> tuple[float, float]:
    """The shape and scale of the least-squares line on a Weibull plot."""
    x, y = np.log(ages), plotting_positions(ranks, count)
    shape = float((x - x.mean()) @ y / ((x - x.mean()) ** 2).sum())
    return shape, math.exp(x.mean() - y.mean() / shape)


def _maximum_likelihood(ages: Floats, failed: Flags, entries: Floats) -> tuple[float, float, float, float]:
    """Shape, scale, and the standard errors of their logarithms. For a given shape the best scale is explicit."""
    exposed = ages > entries
    if not exposed.any():
        raise NoFitError("No finite Weibull fit: no unit was observed for any time.")
    unit = ages[exposed].max()  # so that no power overflows, whatever the unit of time
    late = entries[exposed & (entries > 0)]
    logs = np.log(np.concatenate([ages[exposed], late]) / unit)
    signs = np.concatenate([np.ones(exposed.sum()), -np.ones(len(late))])
    failures, mean_log = failed.sum(), np.log(ages[failed] / unit).mean()

    def moment(shape: float, power: int) -> float:
        return float(signs @ (np.exp(shape * logs) * logs**power))

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float(1 / shape + mean_log - moment(shape, 1) / moment(shape, 0))

    bounds = math.log(_LEAST_SHAPE), math.log(_MOST_SHAPE)
    if not score(bounds[1]) < 0:
        raise NoFitError("No finite Weibull fit: every failure is at the greatest age seen.")
    if not score(bounds[0]) > 0:
        raise NoFitError("No finite Weibull fit: among these late entries the hazard falls faster than any Weibull's.")
    shape = math.exp(brentq(score, *bounds, xtol=1e-13))
    total, first, second = (moment(shape, power) for power in range(3))
    log_scale = math.log(total / failures) / shape
    if abs(log_scale) > 300:
        raise NoFitError("No finite Weibull fit: the scale is beyond all measure.")
    # The inverse of the observed information, in closed form.
    shape_variance = 1 / (failures * (1 + shape**2 * (second / total - (first / total) ** 2)))
    scale_variance = 1 / (failures * shape**2) + (first / total - log_scale) ** 2 * shape_variance
    return shape, float(unit) * math.exp(log_scale), math.sqrt(shape_variance), math.sqrt(scale_variance)


def kaplan_meier(ages: Floats, failed: Flags, entries: Floats) -> dict[str, Floats]:
    """At each failure age: units at risk, survival, and its 95 % interval (Greenwood's, on the log-log scale).

    A unit is at risk after its entry, so one that fails at the very age of entry does not count.
    """
    seen = ages > entries
    ages, failed, entries = ages[seen], failed[seen], entries[seen]
    at, failures = np.unique(ages[failed], return_counts=True)
    at_risk = np.searchsorted(np.sort(entries), at) - np.searchsorted(np.sort(ages), at)
    survival = np.cumprod(1 - failures / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.exp(_Z_95 * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -np.log(survival))
    low, high = (np.where(survival > 0, survival**power, 0) for power in (spread, 1 / spread))
    return {"age": at, "at_risk": at_risk.astype(np.float64), "survival": survival, "low": low, "high": high}
