"""The level of reporting is the share of failures that reached the log in each period, over that of the last period."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from gridlife.core.arrays import Floats
from gridlife.risk.history import FailureHistory
from gridlife.risk.priors import CHANGE_LENGTH, CHANGE_MIDDLE, EARLY_REPORTING, Prior, even_draws

#: The other rows come in bursts and have trends of their own, so they never weigh more than this many.
_MOST_OTHER_ROWS = 50


def reporting_levels(values: Floats, periods: int) -> Floats:
    """Return the level by draw and period. It moves along a straight line from its early value to one."""
    early_levels = values[:, [EARLY_REPORTING]]
    period_middles = (np.arange(periods) + 0.5) / periods
    progress = np.clip(0.5 + (period_middles - values[:, [CHANGE_MIDDLE]]) / values[:, [CHANGE_LENGTH]], 0, 1)
    levels = progress + (1 - progress) * early_levels
    return np.asarray(np.where(early_levels == 1, 1.0, levels / levels[:, -1:]))


class OtherRows(NamedTuple):
    """These are the log's rows that are no failures. Better reporting often lifts them too, and wear-out never does."""

    #: By period. The counts are scaled down to the weight that they deserve.
    counts: Floats
    unit_years: Floats
    #: Their log likelihood if their level moved on its own.
    log_likelihood_if_unrelated: float

    @classmethod
    def of(cls, history: FailureHistory, prior: Prior) -> "OtherRows":
        """Count a history's other rows, and average their likelihood over the prior's levels of reporting."""
        counts = np.bincount(history.period_of(history.other_times), minlength=history.periods).astype(np.float64)
        counts *= min(_MOST_OTHER_ROWS / max(counts.sum(), 1), 0.5)
        unit_years = history.period_years + 1e-9
        prior_levels = reporting_levels(prior.values(even_draws(512)), history.periods)
        by_draw = _multinomial_log_likelihoods(counts, unit_years, prior_levels)
        return cls(counts, unit_years, float(logsumexp(by_draw) - np.log(len(by_draw))))

    def log_likelihoods(self, levels: Floats) -> Floats:
        """Return what these rows add to each draw's log likelihood.

        They may or may not follow the failures' reporting, so they can back a level but never rule it out.
        """
        if_related = _multinomial_log_likelihoods(self.counts, self.unit_years, levels)
        return np.asarray(np.logaddexp(if_related - self.log_likelihood_if_unrelated, 0))


def _multinomial_log_likelihoods(counts: Floats, unit_years: Floats, levels: Floats) -> Floats:
    """Return each draw's log likelihood of how the counts are shared between the periods."""
    expected = levels * unit_years
    shares = expected / expected.sum(axis=1, keepdims=True)
    return np.asarray(np.log(shares) @ counts)
