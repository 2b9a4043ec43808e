"""The Weibull fit where some failures are only known to lie between two ages."""

import math

import numpy as np
from scipy.optimize import minimize

from gridlife.core.arrays import Flags, Floats
from gridlife.lifedata.samples import NoFitError

_STEP = 1e-5


def fit_intervals(working: Floats, ages: Floats, failed: Flags, entries: Floats) -> tuple[float, float, float, float]:
    """Shape, scale, and the standard errors of their logarithms. A failure lies after `working`, and by its age."""
    if working.max() <= ages[failed].min():
        raise NoFitError("No finite Weibull fit: all the failures may be at one age, which no unit has outlived.")
    unit, is_span = math.exp(np.log(ages[failed]).mean()), working < ages
    is_exact = failed & ~is_span
    with np.errstate(divide="ignore"):
        logs = np.log(np.array([entries, working, ages]) / unit)

    def loss(point: Floats) -> tuple[float, Floats]:
        """Less the log-likelihood and its gradient, in the logarithms of the shape and the scale."""
        shape = math.exp(min(point[0], 20))
        z = np.clip(shape * (logs - point[1]), -700, 300)
        hazards = np.exp(z)  # cumulative, at each of the three ages
        slopes = np.array([hazards * z, -shape * hazards])
        within = np.maximum((hazards[2] - hazards[1])[is_span], 1e-300)
        value = (hazards[1] - hazards[0]).sum() - np.log(-np.expm1(-within)).sum() - (point[0] + z[2, is_exact]).sum()
        gradient = (slopes[:, 1] - slopes[:, 0]).sum(axis=1)
        gradient -= ((slopes[:, 2] - slopes[:, 1])[:, is_span] / np.expm1(np.minimum(within, 700))).sum(axis=1)
        gradient -= [(1 + z[2, is_exact]).sum(), -shape * is_exact.sum()]
        return float(value), gradient

    best = minimize(loss, np.zeros(2), jac=True, method="BFGS", options={"gtol": 1e-9 * failed.sum()}).x
    information = np.array([loss(best + step)[1] - loss(best - step)[1] for step in _STEP * np.eye(2)]) / (2 * _STEP)
    is_level = np.abs(loss(best)[1]).max() < 1e-3 * failed.sum()
    if not is_level or np.linalg.eigvalsh(information).min() < 1e-4 or abs(best[1]) > 300:
        raise NoFitError("No finite Weibull fit: these intervals do not settle both a shape and a scale.")
    shape_sd, scale_sd = np.sqrt(np.diag(np.linalg.inv(information)))
    return math.exp(best[0]), unit * math.exp(best[1]), float(shape_sd), float(scale_sd)
