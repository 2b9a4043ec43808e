"""This module gives the likelihood of a design's records, with the frailties integrated out.

`row_likelihood` does that for a row's own frailties. A site's is integrated by Laplace's method, in a form that is
exact for a gamma, or by the trapezoid rule where it is broad. That takes every batch as sound. What a bad one would add
is found at each site by itself, and `batches` then sums over which are bad.

Throughout, `values` is one draw of `priors.PARAMETERS`, and `state` is SOUND or BAD.
"""

import math
from typing import NamedTuple

from gridlife.core.arrays import Floats
from gridlife.core.compiled import as_int, exp, formula, greater, lesser, log, ordered
from gridlife.risk.batches import weigh_batches
from gridlife.risk.likelihood_data import BAD, SOUND, LikelihoodData, LikelihoodWorkspace
from gridlife.risk.priors import SITE_SHAPE, UNIT_SHAPE, WEAR_SHAPE
from gridlife.risk.rates import fill_rates, has_bad_batches
from gridlife.risk.row_likelihood import Gamma, row_likelihood

#: A site's posterior with a smaller gamma shape than this is too broad for Laplace's method.
_BROAD_BELOW_SHAPE = 1.5
#: In the logarithm of the frailty.
_TRAPEZOID_STEP = 1.0


class _GivenFrailty(NamedTuple):
    """This describes a site's rows at one value of the site's frailty."""

    log_likelihood: float
    #: The information on that frailty which is lost by not knowing which replacements were random.
    missing_information: float


class _Derivatives(NamedTuple):
    """These are of the log posterior of a site's frailty, with respect to the frailty's logarithm."""

    slope: float
    #: The second derivative, with its sign turned.
    curvature: float


class _SiteFrailty(NamedTuple):
    """This gamma distribution stands for the posterior of a site's frailty."""

    mean: float
    shape: float


class _SiteIntegral(NamedTuple):
    """This describes a site with its frailty integrated out."""

    #: It lacks the normalising constant of the frailty's prior.
    log_likelihood: float
    likeliest_frailty: float


@ordered
def log_likelihood(data: LikelihoodData, values: Floats, levels: Floats, work: LikelihoodWorkspace) -> float:
    """Return the log likelihood of one draw of the parameters, and leave in `work` what it makes of the records.

    Args:
        data: the design's records.
        values: the draw's value of each of `priors.PARAMETERS`.
        levels: its level of reporting in each period of the log.
        work: the workspace for these records.
    """
    total = fill_rates(data, values, levels, work)
    site_shape = values[SITE_SHAPE]
    log_normaliser = site_shape * math.log(site_shape) - math.lgamma(site_shape)
    work.batch_log_ratios.fill(0.0)
    work.batch_chances.fill(0.0)
    for site in range(len(data.site_starts) - 1):
        if_sound = _integrate_site(data, site, values, work, as_int(SOUND))
        total += if_sound.log_likelihood + log_normaliser
        if has_bad_batches(values):
            _add_batch_log_ratios(data, site, values, if_sound, work)
    total /= data.dispersion
    if has_bad_batches(values):
        total += weigh_batches(data.maker_starts, work.batch_log_ratios, work.batch_chances)
    return total


@ordered
def fill_log_likelihoods(
    data: LikelihoodData, values: Floats, levels: Floats, work: LikelihoodWorkspace, log_likelihoods: Floats
) -> None:
    """Fill the log likelihood of each of many draws. Here `values` and `levels` have a row for each draw."""
    for draw in range(len(values)):
        log_likelihoods[draw] = log_likelihood(data, values[draw], levels[draw], work)


@ordered
def fill_site_frailties(
    data: LikelihoodData, expected: Floats, counts: Floats, values: Floats, means: Floats, shapes: Floats
) -> None:
    """Fill the mean and the shape of each row's site's frailty, from each row's expected and actual random failures."""
    for site in range(len(data.site_starts) - 1):
        first_row = data.site_starts[site]
        stop_row = data.site_starts[site + 1]
        frailty = _site_frailty(first_row, stop_row, data.units, expected, counts, values)
        for row in range(first_row, stop_row):
            means[row] = frailty.mean
            shapes[row] = frailty.shape


@ordered
def _attribute_failures(
    data: LikelihoodData, site: int, values: Floats, frailty: float, work: LikelihoodWorkspace, state: int
) -> _GivenFrailty:
    """Share a site's replacements between random failures and wear-outs, at one value of its frailty.

    Each row's count of random failures and its log likelihood are left in `work`.
    """
    total = 0.0
    missing_information = 0.0
    for row in range(data.site_starts[site], data.site_starts[site + 1]):
        first_replacement = data.replacement_starts[row]
        stop = data.failure_starts[row + 1]
        repairs = first_replacement - data.failure_starts[row]
        unit_shape = values[UNIT_SHAPE] * data.units[row]
        wear_shape = values[WEAR_SHAPE]

        # The time that the row has been exposed shrinks the scale of each gamma frailty.
        prior_weight = unit_shape / (unit_shape + frailty * work.expected_random[row])
        random_scale = frailty * prior_weight / unit_shape
        wear_scale = 1 / (wear_shape + work.expected_worn[state, row])
        log_no_failure = unit_shape * log(prior_weight) + wear_shape * log(wear_shape * wear_scale)
        row_total = log_no_failure + repairs * log(random_scale)

        swaps = 0.0
        if first_replacement < stop:
            replacements = row_likelihood(
                work.random_rates[first_replacement:stop],
                work.wear_rates[state, first_replacement:stop],
                Gamma(unit_shape + repairs, random_scale),
                Gamma(wear_shape, wear_scale),
                work.random_chances[state, first_replacement:stop],
                work.scratch,
            )
            swaps = replacements.swaps
            row_total += replacements.log_likelihood
            missing_information += replacements.swaps_variance * prior_weight * prior_weight
        work.random_counts[state, row] = repairs + swaps
        work.row_log_likelihoods[state, row] = row_total
        total += row_total
    return _GivenFrailty(total, missing_information)


@formula
def _derivatives(
    first_row: int, stop_row: int, units: Floats, expected: Floats, counts: Floats, values: Floats, frailty: float
) -> _Derivatives:
    """Differentiate the log posterior of a site's frailty, with its rows' counts of random failures held fixed."""
    slope = values[SITE_SHAPE] * (1 - frailty)
    curvature = values[SITE_SHAPE] * frailty
    for row in range(first_row, stop_row):
        unit_shape = values[UNIT_SHAPE] * units[row]
        credibility = frailty * expected[row] / (unit_shape + frailty * expected[row])
        slope += counts[row] - (unit_shape + counts[row]) * credibility
        curvature += (unit_shape + counts[row]) * credibility * (1 - credibility)
    return _Derivatives(slope, curvature)


@formula
def _site_frailty(
    first_row: int, stop_row: int, units: Floats, expected: Floats, counts: Floats, values: Floats
) -> _SiteFrailty:
    """Match a gamma distribution to the posterior of a site's frailty, at a mode found by Newton's method."""
    frailty = 1.0
    curvature = 1.0
    step = 0.0
    longest_step = 1.0
    for _ in range(100):
        slope, curvature = _derivatives(first_row, stop_row, units, expected, counts, values, frailty)
        if slope * step < 0:
            longest_step *= 0.5  # or the steps could swing for ever
        step = lesser(greater(slope / curvature, -longest_step), longest_step)
        frailty *= exp(step)
        if abs(step) < 2e-3:
            break
    return _SiteFrailty(frailty, greater(curvature, values[SITE_SHAPE] / 2))


@formula
def _log_posterior(
    data: LikelihoodData,
    site: int,
    values: Floats,
    log_frailty: float,
    work: LikelihoodWorkspace,
    state: int,
    are_counts_known: bool,
) -> float:
    """Return the log posterior of a site's frailty, up to a constant.

    It is quicker if each row's count of random failures is known, and so does not depend on the frailty.
    """
    frailty = exp(log_frailty)
    total: float = values[SITE_SHAPE] * (log_frailty - frailty)
    if not are_counts_known:
        return total + _attribute_failures(data, site, values, frailty, work, state).log_likelihood
    for row in range(data.site_starts[site], data.site_starts[site + 1]):
        unit_shape = values[UNIT_SHAPE] * data.units[row]
        count = work.random_counts[state, row]
        total += count * log_frailty - (unit_shape + count) * log(unit_shape + frailty * work.expected_random[row])
    return total


@ordered
def _trapezoid_width(
    data: LikelihoodData,
    site: int,
    values: Floats,
    mode: float,
    work: LikelihoodWorkspace,
    state: int,
    are_counts_known: bool,
) -> float:
    """Return the posterior's integral over its height at the mode. It may be a plateau, which no curvature shows."""
    log_peak = _log_posterior(data, site, values, log(mode), work, state, are_counts_known)
    total = 1.0
    for step in (-_TRAPEZOID_STEP, _TRAPEZOID_STEP):
        height = 1.0
        previous_height = 1.0
        for k in range(1, 40):
            previous_height = height
            log_height = _log_posterior(data, site, values, log(mode) + k * step, work, state, are_counts_known)
            height = exp(log_height - log_peak)
            total += height
            if height < 1e-3:
                break
        # The tail goes on as a geometric series.
        total += height * height / greater(previous_height - height, 1e-3 * previous_height)
    if not are_counts_known:
        # The workspace must be left as it is at the mode.
        _attribute_failures(data, site, values, mode, work, state)
    return total * _TRAPEZOID_STEP


@ordered
def _integrate_site(
    data: LikelihoodData, site: int, values: Floats, work: LikelihoodWorkspace, state: int
) -> _SiteIntegral:
    """Integrate a site's likelihood over its frailty."""
    first_row = data.site_starts[site]
    stop_row = data.site_starts[site + 1]
    expected = work.expected_random
    counts = work.random_counts[state]

    # The counts of random failures and the frailty depend on each other, so they are found in turns.
    frailty = 1.0
    slope = 1.0
    curvature = 1.0
    at_mode = _attribute_failures(data, site, values, frailty, work, state)
    for _ in range(30):
        frailty = _site_frailty(first_row, stop_row, data.units, expected, counts, values).mean
        at_mode = _attribute_failures(data, site, values, frailty, work, state)
        slope, curvature = _derivatives(first_row, stop_row, data.units, expected, counts, values, frailty)
        if slope * slope < 0.1 * curvature:
            break

    log_peak = at_mode.log_likelihood + values[SITE_SHAPE] * (log(frailty) - frailty)
    shape = greater(curvature - at_mode.missing_information, curvature / 4)
    if shape > _BROAD_BELOW_SHAPE:
        log_integral = log_peak + math.lgamma(shape) + shape * (1 - log(shape))
        rise_to_true_mode = lesser(slope * slope / (2 * shape), 0.2)
        return _SiteIntegral(log_integral + rise_to_true_mode, frailty)
    are_counts_known = at_mode.missing_information < 1e-6
    width = _trapezoid_width(data, site, values, frailty, work, state, are_counts_known)
    return _SiteIntegral(log_peak + log(width), frailty)


@ordered
def _add_batch_log_ratios(
    data: LikelihoodData, site: int, values: Floats, if_sound: _SiteIntegral, work: LikelihoodWorkspace
) -> None:
    """Add what this site says of each of its batches being bad.

    A bad batch takes failures from the random ones, and so moves the site's frailty too. What that move adds is found
    with all the site's batches bad, and is shared by the failures that each takes. That is exact for one batch.
    """
    first_row = data.site_starts[site]
    stop_row = data.site_starts[site + 1]
    _attribute_failures(data, site, values, if_sound.likeliest_frailty, work, as_int(BAD))
    at_same_frailty = 0.0
    reassigned = 0.0
    for row in range(first_row, stop_row):
        log_ratio = work.row_log_likelihoods[BAD, row] - work.row_log_likelihoods[SOUND, row]
        work.batch_log_ratios[data.batches[row]] += log_ratio / data.dispersion
        work.reassigned[row] = abs(work.random_counts[SOUND, row] - work.random_counts[BAD, row])
        at_same_frailty += log_ratio
        reassigned += work.reassigned[row]
    if reassigned > 0.02:
        if_bad = _integrate_site(data, site, values, work, as_int(BAD))
        from_move = if_bad.log_likelihood - if_sound.log_likelihood - at_same_frailty
        for row in range(first_row, stop_row):
            work.batch_log_ratios[data.batches[row]] += from_move * work.reassigned[row] / reassigned / data.dispersion
