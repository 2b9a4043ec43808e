"""The likelihood of a design's records, with the frailties integrated out.

`rows` does that for a row's own. A site's is integrated by Laplace's method, in a form that is exact for a gamma, or by
the trapezoid rule where it is broad.
"""

import math
from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exp, formula, greater, lesser, log, ordered
from gridlife.lifedata.curves import hazard_and_shape
from gridlife.risk.history import History
from gridlife.risk.priors import (
    AGE_POWER,
    INFANCY_YEARS,
    LOG_LIFE_FACTOR,
    RATE,
    SHAPE_FACTOR,
    SITE_SHAPE,
    STRESS_POWER,
    UNIT_SHAPE,
    USUAL_AGE_YEARS,
    WEAR_SHAPE,
)
from gridlife.risk.rows import MOST_EXACT, row_likelihood

#: The log age at which a converter of unknown age is looked up, which gives it no wear-out.
_NEW = -200.0
_BROAD_BELOW_SHAPE, _TRAPEZOID_STEP = 1.5, 1.0
#: The columns of `spells`, and of `ages`.
_UNITS, _PATTERN_FROM, _PATTERN_TO, _LOG_FROM, _LOG_TO = range(5)
_CHANCE, _PATTERN, _LOG_AGE, _PER_YEAR = range(4)


class Evidence(NamedTuple):
    """Flat arrays for compiled code. Each `starts` says where one level's members begin in the next."""

    site_starts: Integers
    units: Floats
    log_sizes: Floats
    log_stresses: Floats
    curves: Floats
    undated_years: Floats
    spell_starts: Integers
    spells: Floats
    failure_starts: Integers
    age_starts: Integers
    ages: Floats

    @classmethod
    def of(cls, history: History) -> "Evidence":
        rows, spells, failures = history.rows, history.spells, history.failures
        row_numbers, years = np.arange(len(rows) + 1), spells.stop - spells.first
        is_dated = (years > 0) & ~np.isnan(spells.fitted)
        spans = np.column_stack([spells.first - spells.fitted, spells.stop - spells.fitted])[is_dated]
        which, _ = possible = np.nonzero(failures.chances)
        ages = np.maximum(failures.ages[possible], 1e-3)
        described = [failures.chances[possible], np.nan_to_num(log_pattern_ages(ages))]
        described += [np.nan_to_num(np.log(ages), nan=_NEW), np.nan_to_num(1 / ages)]
        return cls(
            np.append(np.flatnonzero(np.diff(rows["site"], prepend=-1)), len(rows)),
            np.array(rows["units"], np.float64),
            np.log(np.array(rows["size"], np.float64)),
            np.log(np.array(rows["stress"], np.float64)),
            np.ascontiguousarray(history.curves),
            np.bincount(spells.row, spells.units * years * ~is_dated, len(rows)).astype(np.float64),
            np.searchsorted(spells.row[is_dated], row_numbers),
            np.ascontiguousarray(
                np.column_stack([spells.units[is_dated], log_pattern_ages(spans), np.log(spans + 1e-30)])
            ),
            np.searchsorted(failures.row, row_numbers),
            np.searchsorted(which, np.arange(len(failures.row) + 1)),
            np.column_stack(described),
        )


class Fit(NamedTuple):
    """What one draw of the parameters makes of the records."""

    #: By failure: the two rates at that moment, and the chance that it was a random one.
    random_rates: Floats
    wear_rates: Floats
    random_chances: Floats
    #: By row: the random failures expected with no frailty, and those that it had; and the wear-outs expected.
    expected: Floats
    counts: Floats
    expected_worn: Floats
    scratch: Floats

    @classmethod
    def room_for(cls, evidence: Evidence) -> "Fit":
        random, wear, chances = np.zeros((3, len(evidence.age_starts) - 1))
        expected, counts, worn = np.zeros((3, len(evidence.units)))
        return cls(random, wear, chances, expected, counts, worn, np.zeros(MOST_EXACT + 1))


def log_pattern_ages(ages_years: Floats) -> Floats:
    return np.log((ages_years + INFANCY_YEARS) / USUAL_AGE_YEARS)


@formula
def pattern_years(power: float, log_from: float, log_to: float) -> float:
    """The integral of s(a) between two ages, each given as by `log_pattern_ages`."""
    rising = power + 1 if abs(power + 1) > 1e-4 else 1e-4
    return USUAL_AGE_YEARS * (exp(rising * log_to) - exp(rising * log_from)) / rising


@ordered
def _fill_rates(evidence: Evidence, values: Floats, fit: Fit) -> None:
    power, log_factor, steeper = values[AGE_POWER], values[LOG_LIFE_FACTOR], values[SHAPE_FACTOR]
    spells, ages = evidence.spells, evidence.ages
    for row in range(len(evidence.units)):
        rate = values[RATE] * exp(evidence.log_sizes[row] + values[STRESS_POWER] * evidence.log_stresses[row])
        curve, years, worn = evidence.curves[row], evidence.undated_years[row], 0.0
        for k in range(evidence.spell_starts[row], evidence.spell_starts[row + 1]):
            years += spells[k, _UNITS] * pattern_years(power, spells[k, _PATTERN_FROM], spells[k, _PATTERN_TO])
            later = hazard_and_shape(curve, spells[k, _LOG_TO] - log_factor, steeper)[0]
            earlier = hazard_and_shape(curve, spells[k, _LOG_FROM] - log_factor, steeper)[0]
            worn += spells[k, _UNITS] * (later - earlier)
        fit.expected[row], fit.expected_worn[row] = rate * years, greater(worn, 0.0)
        for failure in range(evidence.failure_starts[row], evidence.failure_starts[row + 1]):
            random = wear = 0.0
            for k in range(evidence.age_starts[failure], evidence.age_starts[failure + 1]):
                hazard, shape = hazard_and_shape(curve, ages[k, _LOG_AGE] - log_factor, steeper)
                random += ages[k, _CHANCE] * exp(power * ages[k, _PATTERN])
                wear += ages[k, _CHANCE] * hazard * shape * ages[k, _PER_YEAR]
            fit.random_rates[failure], fit.wear_rates[failure] = rate * random, wear


@ordered
def _split_failures(evidence: Evidence, site: int, values: Floats, frailty: float, fit: Fit) -> tuple[float, float]:
    """At one frailty of the site: the log likelihood of its rows, and the information that the split's doubt takes."""
    total = lost = 0.0
    for row in range(evidence.site_starts[site], evidence.site_starts[site + 1]):
        shape, wear_shape = values[UNIT_SHAPE] * evidence.units[row], values[WEAR_SHAPE]
        kept = shape / (shape + frailty * fit.expected[row])
        per_worn, fit.counts[row] = 1 / (wear_shape + fit.expected_worn[row]), 0.0
        first, stop = evidence.failure_starts[row], evidence.failure_starts[row + 1]
        if first < stop:
            random, wear = fit.random_rates[first:stop], fit.wear_rates[first:stop]
            chances = fit.random_chances[first:stop]
            own, fit.counts[row], variance = row_likelihood(
                random, wear, shape, wear_shape, frailty * kept / shape, per_worn, chances, fit.scratch
            )
            total, lost = total + own, lost + variance * kept * kept
        total += shape * log(kept) + wear_shape * log(wear_shape * per_worn)
    return total, lost


@formula
def _slope_and_curvature(
    first: int, stop: int, units: Floats, expected: Floats, counts: Floats, values: Floats, frailty: float
) -> tuple[float, float]:
    """Of the log posterior of a site's frailty, against the frailty's logarithm."""
    slope, curvature = values[SITE_SHAPE] * (1 - frailty), values[SITE_SHAPE] * frailty
    for row in range(first, stop):
        shape = values[UNIT_SHAPE] * units[row]
        own_share = frailty * expected[row] / (shape + frailty * expected[row])
        slope += counts[row] - (shape + counts[row]) * own_share
        curvature += (shape + counts[row]) * own_share * (1 - own_share)
    return slope, curvature


@formula
def _site_frailty(
    first: int, stop: int, units: Floats, expected: Floats, counts: Floats, values: Floats
) -> tuple[float, float]:
    """The mean and the shape of the gamma distribution that stands for its posterior."""
    frailty, curvature, step, longest = 1.0, 1.0, 0.0, 1.0
    for _ in range(100):
        slope, curvature = _slope_and_curvature(first, stop, units, expected, counts, values, frailty)
        longest *= 0.5 if slope * step < 0 else 1.0  # or Newton's steps could swing for ever
        step = lesser(greater(slope / curvature, -longest), longest)
        frailty *= exp(step)
        if abs(step) < 2e-3:
            break
    return frailty, greater(curvature, values[SITE_SHAPE] / 2)


@formula
def _log_posterior(evidence: Evidence, site: int, values: Floats, log_frailty: float, fit: Fit, is_held: bool) -> float:
    """Of a site's frailty, up to a constant. It is quicker if the split of its failures can be held."""
    frailty = exp(log_frailty)
    total: float = values[SITE_SHAPE] * (log_frailty - frailty)
    if not is_held:
        return total + _split_failures(evidence, site, values, frailty, fit)[0]
    for row in range(evidence.site_starts[site], evidence.site_starts[site + 1]):
        shape, count = values[UNIT_SHAPE] * evidence.units[row], fit.counts[row]
        total += count * log_frailty - (shape + count) * log(shape + frailty * fit.expected[row])
    return total


@ordered
def _broad_width(evidence: Evidence, site: int, values: Floats, frailty: float, fit: Fit, is_held: bool) -> float:
    """The posterior's integral over its height at the mode. It may be a plateau, which no curvature describes."""
    top, total = _log_posterior(evidence, site, values, log(frailty), fit, is_held), 1.0
    for step in (-_TRAPEZOID_STEP, _TRAPEZOID_STEP):
        height = before = 1.0
        for k in range(1, 40):
            before, height = (
                height,
                exp(_log_posterior(evidence, site, values, log(frailty) + k * step, fit, is_held) - top),
            )
            total += height
            if height < 1e-3:
                break
        total += height * height / greater(before - height, 1e-3 * before)  # the tail goes on as a geometric series
    if not is_held:
        _split_failures(evidence, site, values, frailty, fit)
    return total * _TRAPEZOID_STEP


@ordered
def log_likelihood(evidence: Evidence, values: Floats, fit: Fit) -> float:
    _fill_rates(evidence, values, fit)
    total, site_shape = 0.0, values[SITE_SHAPE]
    normaliser = site_shape * math.log(site_shape) - math.lgamma(site_shape)
    for site in range(len(evidence.site_starts) - 1):
        first, stop = evidence.site_starts[site], evidence.site_starts[site + 1]
        at_mode, lost = _split_failures(evidence, site, values, 1.0, fit)
        frailty = slope = curvature = 1.0
        for _ in range(30):  # the split and the frailty depend on each other
            frailty, _ = _site_frailty(first, stop, evidence.units, fit.expected, fit.counts, values)
            at_mode, lost = _split_failures(evidence, site, values, frailty, fit)
            slope, curvature = _slope_and_curvature(
                first, stop, evidence.units, fit.expected, fit.counts, values, frailty
            )
            if slope * slope < 0.1 * curvature:
                break
        shape = greater(curvature - lost, curvature / 4)
        total += at_mode + normaliser + site_shape * (log(frailty) - frailty)
        if shape > _BROAD_BELOW_SHAPE:
            total += math.lgamma(shape) + shape * (1 - log(shape)) + lesser(slope * slope / (2 * shape), 0.2)
        else:
            total += log(_broad_width(evidence, site, values, frailty, fit, lost < 1e-6))
    return total


@ordered
def fill_log_likelihoods(evidence: Evidence, draws: Floats, fit: Fit, out: Floats) -> None:
    for k in range(len(draws)):
        out[k] = log_likelihood(evidence, draws[k], fit)


@ordered
def fill_site_frailties(evidence: Evidence, expected: Floats, counts: Floats, values: Floats, out: Floats) -> None:
    """By row, the mean and the shape of its site's frailty."""
    for site in range(len(evidence.site_starts) - 1):
        first, stop = evidence.site_starts[site], evidence.site_starts[site + 1]
        mean, shape = _site_frailty(first, stop, evidence.units, expected, counts, values)
        for row in range(first, stop):
            out[0, row], out[1, row] = mean, shape
