"""A row's frailty says how much more often it fails than its like, given its own records and those of its site."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr

from gridlife.core.arrays import Floats
from gridlife.risk.likelihood import fill_site_frailties
from gridlife.risk.likelihood_data import LikelihoodData
from gridlife.risk.priors import UNIT_SHAPE

#: Quantiles of the gamma distribution are tabulated at these shapes.
_LOG_SHAPES = np.linspace(np.log(0.01), np.log(1e7), 240)


class Moments(NamedTuple):
    """Each array has a value for each row."""

    mean: Floats
    variance: Floats


class Frailties(NamedTuple):
    """This is the posterior of each row's frailty, which is the product of its site's and its own.

    The site's is a gamma variable f. Given that, the row's own is a gamma variable with the mean

        shape / (prior_shape + f · expected)
    """

    site_mean: Floats
    site_shape: Floats
    prior_shape: Floats
    shape: Floats
    expected: Floats

    @classmethod
    def given(cls, data: LikelihoodData, expected: Floats, counts: Floats, values: Floats) -> "Frailties":
        """Update the frailties on the records.

        Args:
            data: the design's rows and sites.
            expected: by row, the random failures expected with no frailty.
            counts: by row, the random failures that it had.
            values: one draw of the parameters.
        """
        site_mean = np.empty(len(counts))
        site_shape = np.empty(len(counts))
        fill_site_frailties(
            data, np.ascontiguousarray(expected), np.ascontiguousarray(counts), values, site_mean, site_shape
        )
        # A row's frailty is the mean of its units', so that of a large row is near one.
        prior_shape = values[UNIT_SHAPE] * data.units
        return cls(site_mean, site_shape, prior_shape, prior_shape + counts, expected)

    def _mean_given_site(self, site_frailties: Floats) -> Floats:
        """Return the mean of the product, if the sites' frailties were known."""
        return np.asarray(site_frailties * self.shape / (self.prior_shape + site_frailties * self.expected))

    def moments(self) -> Moments:
        """Return the mean and the variance of the product, by Gauss-Laguerre quadrature with two points."""
        root = np.sqrt(self.site_shape + 1)
        low = self._mean_given_site(self.site_mean * root * (root - 1) / self.site_shape)
        high = self._mean_given_site(self.site_mean * root * (root + 1) / self.site_shape)
        mean = (low * (root + 1) + high * (root - 1)) / (2 * root)
        mean_square = (low**2 * (root + 1) + high**2 * (root - 1)) / (2 * root) * (1 + 1 / self.shape)
        return Moments(mean, mean_square - mean**2)

    def at_scores(self, site_score: float, own_score: float) -> Floats:
        """Return every row's frailty at the same two standard normal scores, so that like rows get like ranges."""
        site_frailties = self.site_mean * gamma_quantiles(self.site_shape, site_score)
        return self._mean_given_site(site_frailties) * gamma_quantiles(self.shape, own_score)

    def drawn(self, data: LikelihoodData, random: np.random.Generator) -> Floats:
        """Draw each site's frailty and each row's independently, as a fleet's total needs."""
        shapes_by_site = self.site_shape[data.site_starts[:-1]]
        relative_by_site = random.gamma(shapes_by_site) / shapes_by_site
        site_frailties = self.site_mean * np.repeat(relative_by_site, np.diff(data.site_starts))
        return self._mean_given_site(site_frailties) * random.gamma(self.shape) / self.shape

    def prior_shares(self, site_prior_shape: float) -> Floats:
        """Return the weight that is left to the design's rate, after the row's own records and its site's."""
        left_by_site = np.minimum(site_prior_shape * self.site_mean / self.site_shape, 1)
        return np.asarray(left_by_site * self.prior_shape / (self.prior_shape + self.site_mean * self.expected))


def gamma_quantiles(shapes: Floats, score: float) -> Floats:
    """Return the quantile at one standard normal score of gamma variables with these shapes and a mean of one."""
    return np.asarray(np.exp(np.interp(np.log(shapes), _LOG_SHAPES, _tabulated_log_quantiles(score))))


@cache
def _tabulated_log_quantiles(score: float) -> Floats:
    """Return the logarithm of that quantile at each of the tabulated shapes."""
    shapes = np.exp(_LOG_SHAPES)
    quantiles = gammaincinv(shapes, ndtr(score)) / shapes
    return np.asarray(np.log(np.maximum(quantiles, 1e-30)))
