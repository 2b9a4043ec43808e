"""Sequential Monte Carlo draws from a posterior whose prior is standard normal (Del Moral, Doucet and Jasra 2006).

The likelihood is tempered: it is raised to an exponent that goes from zero to one by steps. So the particles can follow
two explanations at once, as when a fleet's rising failures may be wear-out, or better reporting.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats

#: This takes draws by row, and returns the log likelihood of each.
LogLikelihood = Callable[[Floats], Floats]

_DEGREES_OF_FREEDOM = 6


class PosteriorSample(NamedTuple):
    """The draws are equally likely, and have a column for each parameter."""

    draws: Floats
    #: The log of the likelihood's mean over the prior, by which two models are weighed.
    log_evidence: float


def posterior_draws(log_likelihood: LogLikelihood, prior_draws: Floats, rounds: int, seed: int) -> PosteriorSample:
    """Turn draws from the prior into draws from the posterior.

    Args:
        log_likelihood: the model's log likelihood.
        prior_draws: standard normal draws, by particle and parameter.
        rounds: how many draws to keep of each particle, which is moved between them.
        seed: the seed of the random numbers.
    """
    particles = _Particles(log_likelihood, prior_draws, seed)
    while particles.exponent < 1:
        particles.temper()
        particles.move()
    particles.move()
    kept = []
    for _ in range(rounds):
        particles.move()
        kept.append(particles.draws.copy())
    return PosteriorSample(np.vstack(kept), particles.log_evidence)


def _has_half_its_effective_size(weights: Floats) -> bool:
    """Return whether the effective sample size, (Σ w)² / Σ w², is at least half of the number of weights."""
    return bool(weights.sum() ** 2 >= 0.5 * len(weights) * (weights @ weights))


class _Particles:
    """The particles are equally likely draws from the prior times the likelihood to the power of `exponent`."""

    def __init__(self, log_likelihood: LogLikelihood, draws: Floats, seed: int) -> None:
        self._log_likelihood = log_likelihood
        self._random = np.random.default_rng(seed)
        self.draws = draws.copy()
        self.log_likelihoods = self._finite_log_likelihoods(draws)
        self.exponent = 0.0
        #: The log of the tempered likelihood's mean over the prior.
        self.log_evidence = 0.0

    def _finite_log_likelihoods(self, draws: Floats) -> Floats:
        """Return the log likelihoods, with a very low one in place of any that could not be computed."""
        log_likelihoods = np.nan_to_num(self._log_likelihood(draws), nan=-1e100, posinf=-1e100)
        return np.maximum(log_likelihoods, -1e100)

    def temper(self) -> None:
        """Raise the exponent until the effective sample size halves, then resample."""
        highest = self.log_likelihoods.max()
        below_highest = self.log_likelihoods - highest
        remaining = 1 - self.exponent
        step = remaining
        while not _has_half_its_effective_size(np.exp(step * below_highest)):
            step *= 0.8
        weights = np.exp(step * below_highest)
        self.exponent = 1.0 if step == remaining else self.exponent + step
        self.log_evidence += step * highest + np.log(weights.mean())
        self._resample(weights)

    def _resample(self, weights: Floats) -> None:
        """Copy the particles in proportion to their weights, by systematic resampling."""
        count = len(weights)
        quantiles = (np.arange(count) + self._random.random()) / count
        picks = np.searchsorted(weights.cumsum() / weights.sum(), quantiles)
        picks = np.minimum(picks, count - 1)
        self.draws = self.draws[picks]
        self.log_likelihoods = self.log_likelihoods[picks]

    def move(self) -> None:
        """Offer each particle three Metropolis-Hastings moves, which leave their distribution as it is."""
        self._independence_move()
        self._differential_evolution_move()
        self._partial_redraw_move()

    def _independence_move(self) -> None:
        """Propose a point from a Student's t that is fitted to all the particles."""
        count, dimensions = self.draws.shape
        mean = self.draws.mean(axis=0)
        cholesky = np.linalg.cholesky(np.cov(self.draws.T) + 1e-10 * np.eye(dimensions))
        stretches = np.sqrt(_DEGREES_OF_FREEDOM / self._random.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        standard_draws = stretches * self._random.normal(size=(count, dimensions))
        proposed = mean + standard_draws @ cholesky.T

        def log_density(draws: Floats) -> Floats:
            squared_distances = (np.linalg.solve(cholesky, (draws - mean).T) ** 2).sum(axis=0)
            power = -(_DEGREES_OF_FREEDOM + dimensions) / 2
            return np.asarray(power * np.log1p(squared_distances / _DEGREES_OF_FREEDOM))

        self._accept_or_reject(proposed, log_density(self.draws) - log_density(proposed))

    def _differential_evolution_move(self) -> None:
        """Propose a step along the difference of two other particles (ter Braak 2006)."""
        count, dimensions = self.draws.shape
        one, another = self.draws[self._random.integers(count, size=(2, count))]
        scales = self._random.choice([0.15, 0.3, 0.5], (count, 1))
        jitter = 1e-4 * self._random.normal(size=(count, dimensions))
        self._accept_or_reject(self.draws + scales * (one - another) + jitter, log_proposal_ratios=0.0)

    def _partial_redraw_move(self) -> None:
        """Propose new values for about two parameters, which lets a particle drop one explanation or take one up."""
        dimensions = self.draws.shape[1]
        is_redrawn = self._random.random(self.draws.shape) < 2 / dimensions
        mean = self.draws.mean(axis=0)
        sd = 1.3 * self.draws.std(axis=0) + 1e-6
        proposed = np.where(is_redrawn, self._random.normal(mean, sd, self.draws.shape), self.draws)
        by_parameter = ((proposed - mean) ** 2 - (self.draws - mean) ** 2) / (2 * sd**2)
        self._accept_or_reject(proposed, by_parameter.sum(axis=1))

    def _accept_or_reject(self, proposed: Floats, log_proposal_ratios: Floats | float) -> None:
        """Apply the Metropolis-Hastings rule. A proposal ratio is the density of the way back over that of the move."""
        log_likelihoods = self._finite_log_likelihoods(proposed)
        log_likelihood_ratios = self.exponent * (log_likelihoods - self.log_likelihoods)
        log_prior_ratios = (self.draws**2 - proposed**2).sum(axis=1) / 2
        log_acceptance = log_likelihood_ratios + log_prior_ratios + log_proposal_ratios
        is_accepted = log_acceptance > -self._random.exponential(size=len(proposed))
        self.draws[is_accepted] = proposed[is_accepted]
        self.log_likelihoods[is_accepted] = log_likelihoods[is_accepted]
