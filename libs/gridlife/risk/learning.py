"""What a design's records teach."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.risk.history import History
from gridlife.risk.likelihood import Evidence, Fit, fill_log_likelihoods
from gridlife.risk.priors import LOG_LIFE_FACTOR, Prior, even_draws
from gridlife.risk.sampling import posterior_draws
from gridlife.risk.unsteadiness import Drift, burstiness, drift

DRAWS, _ROUNDS = 512, 2
#: A random part of a larger fleet fixes its shared parameters well enough. The frailties use every record.
_MOST_ROWS, _MOST_FAILURES, _FEWEST_ROWS = 8000, 30_000, 30


@dataclass(frozen=True)
class Belief:
    prior: Prior
    #: As standard normal scores of the prior.
    draws: Floats = field(default_factory=lambda: even_draws(DRAWS))
    is_learned: bool = False
    #: The variance of a count over its mean.
    dispersion: float = 1.0
    drift: Drift = field(default_factory=Drift)
    #: Of the rows that the log covers, those that the draws rest on.
    used_share: float = 1.0

    @cached_property
    def values(self) -> Floats:
        """By draw, in order of life, with the columns of `priors.PARAMETERS`."""
        return self.prior.values(self.draws[np.argsort(self.draws[:, LOG_LIFE_FACTOR], kind="stable")])

    def prior_share(self, parameter: int) -> float:
        """The part of the prior's variance that is left, which for a normal posterior is the prior's weight."""
        return min(float(self.draws[:, parameter].var()), 1.0) if self.is_learned else 1.0


def learn(history: History, prior: Prior, seed: int) -> Belief:
    if not (is_seen := history.unit_years > 0).any():
        return Belief(prior)
    seen = int(is_seen.sum())
    share = min(max(min(_MOST_ROWS / seen, _MOST_FAILURES / max(history.counts.sum(), 1)), _FEWEST_ROWS / seen), 1)
    used = history.of_rows(is_seen & (np.random.default_rng(seed).random(len(is_seen)) < share))
    evidence, dispersion = Evidence.of(used), burstiness(used)
    fit = Fit.room_for(evidence)

    def log_likelihoods(draws: Floats) -> Floats:
        logs = np.empty(len(draws))
        fill_log_likelihoods(evidence, prior.values(np.clip(draws, -12, 12)), fit, logs)
        return logs / dispersion  # a burst is one piece of evidence, however many failures it holds

    draws = posterior_draws(log_likelihoods, even_draws(DRAWS // _ROUNDS), _ROUNDS, seed)
    usual = np.median(prior.values(draws), axis=0)
    return Belief(prior, draws, True, dispersion, drift(used, evidence, usual, dispersion), share)
