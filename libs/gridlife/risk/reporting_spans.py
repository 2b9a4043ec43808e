"""This module learns from a log's rows when each plant was reporting to it.

Plants differ in their rates of rows, as gamma variables. Some join the log late, some leave it early, and some never
report. A silence counts as time outside the log only if the fleet shows such gaps beyond chance, and the plant's own
is too long for its rate. So a lone inverter that has never failed stays covered.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import gammaln, log_softmax, logsumexp

from gridlife.core.arrays import Flags, Floats

#: In log likelihood, by which gaps must beat a log that covers every plant throughout.
_CLEAR_GAIN = 3.0
#: A silence is implausible once it should have held this many rows, which chance allows one time in ten.
_MISSED_ROWS = 2.3
#: Before the log is seen, the gamma shape of the plants' rates is about this, within a factor of e.
_USUAL_SHAPE = 4.0
#: The kinds of plant, by when they report.
_THROUGHOUT, _PARTLY, _NEVER = range(3)
#: The midpoints by which the time of joining is integrated out.
_STEPS = (np.arange(16) + 0.5) / 16


class Silences(NamedTuple):
    """This describes each plant's silence at one end of the log. Time is weighted by the plant's size."""

    #: Its days with a row of the kinds that come at a steady rate, and whether it has a row of any kind.
    rows: Floats
    has_rows: Flags
    exposures: Floats
    #: The exposure between the log's end and the plant's nearest row.
    silent: Floats


class _Parameters(NamedTuple):
    """These describe the whole fleet. The odds are against reporting throughout."""

    log_mean_rate: float
    log_shape: float
    log_odds_partly: float
    log_odds_never: float


def share_outside(plants: Silences, may_never_report: bool) -> Floats:
    """Return the share of each plant's silence that lies outside the log. It is zero for most plants."""
    shares = np.zeros(len(plants.rows))
    if not plants.rows.any():
        return shares
    is_possible = np.array([True, True, may_never_report])
    without_gaps = _fit(plants, is_possible=np.array([True, False, False]))
    with_gaps = _fit(plants, is_possible)
    if without_gaps.fun - with_gaps.fun < _CLEAR_GAIN:
        return shares

    parameters = _Parameters(*with_gaps.x)
    by_kind = _log_joint_chances(parameters, plants, is_possible)
    is_gap_likelier = by_kind[_THROUGHOUT] < logsumexp(by_kind[[_PARTLY, _NEVER]], axis=0)
    mean_rate = np.exp(parameters.log_mean_rate)
    shape = np.exp(parameters.log_shape)
    rates = (shape + np.maximum(plants.rows - 1, 0)) / (shape / mean_rate + plants.exposures - plants.silent)
    missed_rows = rates * plants.silent
    is_gap = is_gap_likelier & (missed_rows > _MISSED_ROWS)
    # A plant's first row comes about one usual interval after it joins.
    shares[is_gap] = 1 - plants.has_rows[is_gap] / missed_rows[is_gap]
    return shares if may_never_report else shares * plants.has_rows


def _fit(plants: Silences, is_possible: Flags) -> OptimizeResult:
    """Find the likeliest parameters, if only some kinds of plant are possible."""

    def negative_log_posterior(point: Floats) -> float:
        parameters = _Parameters(*point)
        by_plant = logsumexp(_log_joint_chances(parameters, plants, is_possible), axis=0)
        shape_penalty = (parameters.log_shape - np.log(_USUAL_SHAPE)) ** 2 / 2
        return float(shape_penalty - by_plant.sum())

    start = _Parameters(
        log_mean_rate=np.log(plants.rows.sum() / plants.exposures.sum()),
        log_shape=np.log(_USUAL_SHAPE),
        log_odds_partly=-1.0,
        log_odds_never=-1.0,
    )
    return minimize(negative_log_posterior, np.array(start), method="L-BFGS-B", bounds=[(-20, 10)] * len(start))


def _log_joint_chances(parameters: _Parameters, plants: Silences, is_possible: Flags) -> Floats:
    """Return the log of each kind's prior chance times the likelihood of a plant's rows, by kind and plant."""
    mean_rate = np.exp(parameters.log_mean_rate)
    shape = np.exp(parameters.log_shape)

    def log_likelihood(exposures: Floats) -> Floats:
        """Return the log density of the rows' times, with the plant's rate integrated out."""
        of_rows = gammaln(shape + plants.rows) - gammaln(shape) - plants.rows * np.log(shape / mean_rate + exposures)
        return np.asarray(of_rows - shape * np.log1p(exposures * mean_rate / shape))

    # The plant may have joined at any time. The steps crowd near its first row, where that is likeliest.
    steps = _STEPS[:, None]
    covered = plants.exposures - plants.silent * (1 - steps**3)
    weights = 3 * steps**2 / len(steps) * np.maximum(plants.silent / plants.exposures, 1e-12)

    by_kind = np.empty((3, len(plants.rows)))
    by_kind[_THROUGHOUT] = log_likelihood(plants.exposures)
    by_kind[_PARTLY] = logsumexp(log_likelihood(covered) + np.log(weights), axis=0)
    by_kind[_NEVER] = np.where(plants.has_rows, -np.inf, 0.0)
    log_odds = [0.0, parameters.log_odds_partly, parameters.log_odds_never]
    log_priors = log_softmax(np.where(is_possible, log_odds, -np.inf))
    return np.asarray(by_kind + log_priors[:, None])
