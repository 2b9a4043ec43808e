"""This module gives the likelihood of one row's replacements, with its two gamma frailties integrated out.

Each replacement j was either a swap after a random failure, or a wear-out. With the frailties u and w, the likelihood
is the mean of

    Π (u · random_j + w · wear_j)

For a few replacements the product is multiplied out, which is exact. For more, Laplace's method is used, in a form
that is exact for a gamma.
"""

import math
from typing import NamedTuple

from gridlife.core.arrays import Floats
from gridlife.core.compiled import formula, greater, log, ordered, vectorised

#: The product is multiplied out for up to this many replacements.
MOST_EXACT = 12


class Gamma(NamedTuple):
    """This is a frailty's distribution before the row's replacements are counted. Its mean is shape · scale."""

    shape: float
    scale: float


class RowLikelihood(NamedTuple):
    """The likelihood comes with the mean and the variance of how many of the replacements were swaps."""

    log_likelihood: float
    swaps: float
    swaps_variance: float


@ordered
def row_likelihood(
    random_rates: Floats, wear_rates: Floats, random: Gamma, wear: Gamma, swap_chances: Floats, scratch: Floats
) -> RowLikelihood:
    """Integrate the likelihood of a row's replacements over its frailties.

    Args:
        random_rates: at each replacement, the rate a year of swaps with no frailty.
        wear_rates: the same for wear-outs.
        random: the frailty in random failures, given the row's exposure and its repairs.
        wear: the frailty in wear-out, given its exposure.
        swap_chances: this is filled with each replacement's chance of having been a swap.
        scratch: room for MOST_EXACT + 1 values.
    """
    replacements = len(random_rates)
    random_frailty = random.shape * random.scale
    wear_frailty = wear.shape * wear.scale
    swaps, variance = _fill_swap_chances(random_rates, wear_rates, random_frailty, wear_frailty, swap_chances)
    if replacements > MOST_EXACT:
        return _by_laplace(random_rates, wear_rates, random, wear, swaps, swap_chances)
    log_correction, swaps, variance = _multiply_out(swap_chances, random.shape, wear.shape, scratch)
    log_likelihood = log_correction + _log_product(random_rates, wear_rates, random_frailty, wear_frailty)
    random_frailty = (random.shape + swaps) * random.scale
    wear_frailty = (wear.shape + replacements - swaps) * wear.scale
    _fill_swap_chances(random_rates, wear_rates, random_frailty, wear_frailty, swap_chances)
    return RowLikelihood(log_likelihood, swaps, variance)


@ordered
def _by_laplace(
    random_rates: Floats, wear_rates: Floats, random: Gamma, wear: Gamma, swaps: float, swap_chances: Floats
) -> RowLikelihood:
    """Integrate about the number of swaps whose frailties imply that same number. `swaps` is a first guess at it.

    That fixed point is found by Newton's method, with bisection where a step leaves the bracket.
    """
    replacements = len(random_rates)
    too_few = 0.0
    too_many = float(replacements)
    random_frailty = 1.0
    wear_frailty = 1.0
    variance = 0.0
    # This is how fast the guess outruns the number that it implies. It is near zero if the two kinds look alike.
    slope = 1.0
    for _ in range(60):
        random_shape = random.shape + swaps
        wear_shape = wear.shape + replacements - swaps
        random_frailty = random_shape * random.scale
        wear_frailty = wear_shape * wear.scale
        implied, variance = _fill_swap_chances(random_rates, wear_rates, random_frailty, wear_frailty, swap_chances)
        slope = 1 - variance * (1 / random_shape + 1 / wear_shape)
        if abs(implied - swaps) < 2e-3 * greater(slope, 0.01):
            break
        if implied > swaps:
            too_few = swaps
        else:
            too_many = swaps
        stepped = swaps + (implied - swaps) / greater(slope, 1e-9)
        swaps = stepped if too_few <= stepped <= too_many else (too_few + too_many) / 2
    slope = greater(slope, 0.02)
    log_likelihood = _log_product(random_rates, wear_rates, random_frailty, wear_frailty) - log(slope) / 2
    log_likelihood += _log_moment_ratio(random.shape, swaps)
    log_likelihood += _log_moment_ratio(wear.shape, replacements - swaps)
    return RowLikelihood(log_likelihood, swaps, variance / slope)


@formula
def _multiply_out(swap_chances: Floats, random_shape: float, wear_shape: float, terms: Floats) -> RowLikelihood:
    """Sum over every possible number of swaps. The likelihood is relative to that at the frailties' means."""
    replacements = len(swap_chances)

    # First each term becomes the chance of k swaps, if the frailties were at their means.
    terms[0] = 1.0
    for j in range(replacements):
        terms[j + 1] = 0.0
        for k in range(j + 1, 0, -1):
            terms[k] = terms[k] * (1 - swap_chances[j]) + terms[k - 1] * swap_chances[j]
        terms[0] *= 1 - swap_chances[j]

    # Then it takes one frailty's moment of the order of its swaps, and the other's of the order of its wear-outs.
    random_moment = 1.0
    wear_moment = 1.0
    for k in range(1, replacements + 1):
        random_moment *= 1 + (k - 1) / random_shape
        wear_moment *= 1 + (k - 1) / wear_shape
        terms[k] *= random_moment
        terms[replacements - k] *= wear_moment

    total = 0.0
    weighted_sum = 0.0
    weighted_squares = 0.0
    for k in range(replacements + 1):
        total += terms[k]
        weighted_sum += k * terms[k]
        weighted_squares += k * k * terms[k]
    swaps = weighted_sum / total
    return RowLikelihood(log(total), swaps, greater(weighted_squares / total - swaps**2, 0.0))


@vectorised
def _fill_swap_chances(
    random_rates: Floats, wear_rates: Floats, random_frailty: float, wear_frailty: float, swap_chances: Floats
) -> tuple[float, float]:
    """Fill each replacement's chance of being a swap at these frailties. Return the swaps' mean and variance."""
    swaps = 0.0
    variance = 0.0
    for j in range(len(random_rates)):
        swap_rate = random_frailty * random_rates[j]
        chance = swap_rate / (swap_rate + wear_frailty * wear_rates[j] + 1e-300)
        swap_chances[j] = chance
        swaps += chance
        variance += chance * (1 - chance)
    return swaps, variance


@vectorised
def _log_product(random_rates: Floats, wear_rates: Floats, random_frailty: float, wear_frailty: float) -> float:
    """Return the logarithm of the product of the replacements' rates at these frailties."""
    total = 0.0
    for j in range(len(random_rates)):
        total += log(random_frailty * random_rates[j] + wear_frailty * wear_rates[j] + 1e-300)
    return total


@formula
def _log_moment_ratio(shape: float, count: float) -> float:
    """Return ln of a gamma frailty's moment of order `count`, over that power of its mean after so many failures."""
    return math.lgamma(shape + count) - math.lgamma(shape) - count * log(shape + count)
