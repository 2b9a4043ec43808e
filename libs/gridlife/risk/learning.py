"""This module learns a design's shared parameters from its records."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import softmax

from gridlife.core.arrays import Floats
from gridlife.lifedata.curves import b10_years
from gridlife.risk.batches import chances_all_alike
from gridlife.risk.drift import Drift, estimate_dispersion, estimate_drift
from gridlife.risk.history import FailureHistory
from gridlife.risk.likelihood import fill_log_likelihoods
from gridlife.risk.likelihood_data import LikelihoodData, LikelihoodWorkspace
from gridlife.risk.priors import ANY_BAD_BATCH, LOG_LIFE_FACTOR, PARAMETERS, Prior, even_draws
from gridlife.risk.reporting import OtherRows, reporting_levels
from gridlife.stats.sampling import LogLikelihood, posterior_draws

DRAWS = 512
#: A random part of a larger fleet fixes its shared parameters well enough. The frailties use every record.
_MOST_ROWS = 4000
_MOST_FAILURES = 15_000
_FEWEST_ROWS = 30
#: A life this long stands for a design with no model of wear-out.
_NO_PHYSICS_YEARS = 1e12
#: The scores of ANY_BAD_BATCH that stand for its two cases.
_NO_BAD_BATCH_SCORE = -1.0
_SOME_BAD_BATCH_SCORE = 1.0


@dataclass(frozen=True)
class Posterior:
    """This is what is known of a design after its records. With only a prior, it is what is known before them."""

    prior: Prior
    #: By draw and parameter, as standard normal scores of the prior.
    draws: Floats = field(default_factory=lambda: even_draws(DRAWS))
    is_learned: bool = False
    #: The variance of a count over its mean.
    dispersion: float = 1.0
    drift: Drift = field(default_factory=Drift)
    #: Of the rows that the log covers, the share that the draws rest on.
    used_share: float = 1.0
    #: The values of the draw that fits the records best.
    likeliest: Floats | None = None

    @cached_property
    def values(self) -> Floats:
        """Return the draws in order of life, with the values of `priors.PARAMETERS` as columns."""
        order = np.argsort(self.draws[:, LOG_LIFE_FACTOR], kind="stable")
        return self.prior.values(self.draws[order])

    def prior_share(self, parameter: int) -> float:
        """Return the share of the prior's variance that is left. For a normal posterior that is the prior's weight."""
        if not self.is_learned:
            return 1.0
        return min(float(self.draws[:, parameter].var()), 1.0)


def learn(history: FailureHistory, prior: Prior, seed: int) -> Posterior:
    """Update a design's prior on its records, by sequential Monte Carlo.

    The model is in this package's docstring, and the sampler in `stats.sampling`.

    Args:
        history: the design's converters and their log. If the log covers none of them, the prior comes back.
        prior: what is believed of the design before any record.
        seed: the seed of the random numbers.
    """
    is_seen = history.unit_years > 0
    if not is_seen.any():
        return Posterior(prior)
    used_share = _share_to_use(rows=int(is_seen.sum()), failures=int(history.counts.sum()))
    is_drawn = np.random.default_rng(seed).random(len(is_seen)) < used_share
    has_replacements = bool(history.failures.is_replacement.any())
    used = history.of_rows(is_seen & is_drawn)
    used = replace(used, marks_replacements=history.marks_replacements or has_replacements)
    data = LikelihoodData.of(used, estimate_dispersion(used))

    # Only replacements can show a weak design or a bad batch.
    physics_b10_years = float(np.median(b10_years(history.curves)))
    may_be_weak = has_replacements and physics_b10_years < _NO_PHYSICS_YEARS
    prior = replace(
        prior,
        has_log=True,
        doubted_b10_years=physics_b10_years if may_be_weak else None,
        plant_dates_chance=0.98 if history.has_plant_dates else 0.5,
    )
    work = LikelihoodWorkspace.allocate_for(data)
    other_rows = OtherRows.of(used, prior)

    def log_likelihoods(draws: Floats) -> Floats:
        values = prior.values(np.clip(draws, -12, 12))
        levels = reporting_levels(values, used.periods)
        of_failures = np.empty(len(draws))
        fill_log_likelihoods(data, values, levels, work, of_failures)
        return of_failures + other_rows.log_likelihoods(levels)

    chance_all_alike = sum(chances_all_alike(data.maker_starts)) if may_be_weak else 1.0
    draws = _draws_with_and_without_bad_batches(log_likelihoods, chance_all_alike, _particle_count(data), seed)
    log_posteriors = log_likelihoods(draws) - (draws**2).sum(axis=1) / 2
    likeliest = prior.values(draws)[np.argmax(log_posteriors)]
    return Posterior(
        prior,
        draws,
        is_learned=True,
        dispersion=data.dispersion,
        drift=estimate_drift(used, data, likeliest),
        used_share=used_share,
        likeliest=likeliest,
    )


def _share_to_use(rows: int, failures: int) -> float:
    """Return the share of the covered rows to learn from."""
    within_limits = min(_MOST_ROWS / rows, _MOST_FAILURES / max(failures, 1))
    return min(max(within_limits, _FEWEST_ROWS / rows), 1)


def _particle_count(data: LikelihoodData) -> int:
    """Give a short log more particles. It leaves several explanations open, and is also quick to evaluate."""
    ages = len(data.knots) + len(data.ages)
    if ages <= 1000:
        return 1024
    if ages <= 4000:
        return 512
    return 256


def _draws_with_and_without_bad_batches(
    log_likelihoods: LogLikelihood, chance_all_alike: float, particles: int, seed: int
) -> Floats:
    """Sample the two cases apart, and mix them by their evidence. One cloud of particles would soon lose the lesser."""

    def with_score(draws: Floats, score: float) -> Floats:
        return np.insert(draws, ANY_BAD_BATCH, score, axis=1)

    def log_likelihoods_given(score: float, draws: Floats) -> Floats:
        return log_likelihoods(with_score(draws, score))

    cases = [
        (_NO_BAD_BATCH_SCORE, chance_all_alike, particles),
        (_SOME_BAD_BATCH_SCORE, 1 - chance_all_alike, particles // 2),
    ]
    draws_by_case = []
    log_weights = []
    for score, prior_chance, particle_count in cases:
        if prior_chance <= 1e-9:
            continue
        prior_draws = even_draws(particle_count, len(PARAMETERS) - 1)
        rounds = max(DRAWS // particle_count, 1)
        sample = posterior_draws(partial(log_likelihoods_given, score), prior_draws, rounds, seed)
        draws_by_case.append(with_score(sample.draws, score))
        log_weights.append(math.log(prior_chance) + sample.log_evidence)

    # Take evenly spaced draws from each case, as many as its weight calls for.
    cumulative_weights = np.append(0, np.cumsum(softmax(log_weights)))
    case_starts = np.append(0, np.cumsum([len(draws) for draws in draws_by_case]))
    positions = np.interp((np.arange(DRAWS) + 0.5) / DRAWS, cumulative_weights, case_starts)
    return np.asarray(np.vstack(draws_by_case)[positions.astype(np.int64)])
