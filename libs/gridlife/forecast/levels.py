"""Model a site's yearly damage as a level that drifts, and each year's scatter about it.

    ln D_t = level_t + scatter_t,    level_t = level_(t−1) + drift_t,    var(drift) = q · var(scatter)

With q = 0 all years count alike; the larger it is, the more the recent ones do. A few years cannot settle q or the
scatter, so draws are made over both, each by how well it explains the site's own past. All that is assumed of the
scatter is a floor: years differ at least as much as if their fortnights were independent.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtri

from gridlife.core.arrays import Floats, Integers

#: Equally likely before the record is seen. A year's weight halves in never, 7, 4, 2, 1.3 and 0.7 years.
DRIFT_RATIOS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0)


class _Posterior(NamedTuple):
    log_evidence: float
    #: Of each past year, in the level to come.
    weights: Floats
    sum_of_squares: float
    #: The chance, by the record alone, that the scatter is above its floor.
    above_floor: float
    #: Of the years to come, over the scatter's variance.
    covariance: Floats


def _posterior(years: Integers, values: Floats, least_variance: float, ratio: float, ahead: int) -> _Posterior:
    """Fit the level for one drift ratio by generalised least squares, with a flat prior on the level."""
    ago = years[-1] - years
    horizons = np.arange(1, ahead + 1)
    ones = np.ones(len(years))
    past = np.eye(len(years)) + ratio * np.minimum.outer(ago, ago)
    weights = np.linalg.solve(past, ones)
    precision = float(ones @ weights)
    residuals = values - weights @ values / precision
    squares = float(residuals @ np.linalg.solve(past, residuals)) + 1e-4 * least_variance
    above_floor = float(gammainc(_freedom(years) / 2, squares / (2 * least_variance))) + 1e-300
    _, log_determinant = np.linalg.slogdet(past)
    log_evidence = np.log(above_floor) - (log_determinant + np.log(precision) + _freedom(years) * np.log(squares)) / 2
    covariance = 1 / precision + np.eye(ahead) + ratio * np.minimum.outer(horizons, horizons)
    return _Posterior(log_evidence, weights / precision, squares, above_floor, covariance)


def _freedom(years: Integers) -> int:
    return len(years) - 1


def _shares(posteriors: list[_Posterior]) -> Floats:
    """Return the posterior chance of each drift ratio."""
    evidence = np.array([posterior.log_evidence for posterior in posteriors])
    shares = np.exp(evidence - evidence.max())
    return np.asarray(shares / shares.sum())


def year_weights(years: Integers, values: Floats, least_variance: float) -> Floats:
    """Return the weight of each past year in the level to come, averaged over the drift ratios."""
    posteriors = [_posterior(years, values, least_variance, ratio, 1) for ratio in DRIFT_RATIOS]
    return np.asarray(_shares(posteriors) @ [posterior.weights for posterior in posteriors])


def draw_paths(
    years: Integers, values: Floats, least_variance: float, ahead: int, members: int, random: np.random.Generator
) -> Floats:
    """Draw values for the years after the last, by member and year.

    The draws are stratified and come in mirrored pairs, so that 200 of them fix the median and the interval.
    """
    posteriors = [_posterior(years, values, least_variance, ratio, ahead) for ratio in DRIFT_RATIOS]
    pairs = (members + 1) // 2
    evenly = (random.permuted(np.tile(np.arange(pairs), (ahead + 2, 1)), axis=1) + 0.5) / pairs
    chosen = np.searchsorted(_shares(posteriors).cumsum()[:-1], evenly[0])
    normal = ndtri(0.5 + evenly[2:] / 2) * random.choice((-1, 1), (ahead, pairs))
    # Cosines, of which the first is flat: one stratified draw then sets the sum over the horizon.
    waves = np.cos(np.pi * np.outer(np.arange(ahead) + 0.5, np.arange(ahead)) / ahead)
    waves /= np.linalg.norm(waves, axis=0)
    paths = np.empty((pairs, 2, ahead))
    for k, posterior in enumerate(posteriors):
        chi_square = 2 * gammaincinv(_freedom(years) / 2, evenly[1, chosen == k] * posterior.above_floor)
        scatter = np.sqrt(posterior.sum_of_squares / chi_square)
        root = np.linalg.cholesky(waves.T @ posterior.covariance @ waves)
        offsets = (waves @ root @ normal[:, chosen == k] * scatter).T
        paths[chosen == k] = posterior.weights @ values + np.stack([offsets, -offsets], axis=1)
    return paths.reshape(-1, ahead)[:members]
