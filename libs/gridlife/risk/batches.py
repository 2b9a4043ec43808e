"""This module weighs which batches are bad. A batch is one maker's units of one year.

A maker's batches are all sound, or all bad, or bad in runs of years. Runs are a Markov chain along its vintages.
If every batch is bad, then it is the design that is weak, so that case is left out here.

`maker_starts` says where each maker's batches begin, and ends with the number of batches.
"""

import math
from typing import NamedTuple

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact

#: The prior chances that a maker's batches are all bad, and that they are bad in runs.
_ALL_BAD = 0.15
_IN_RUNS = 0.35
#: In runs: the chance that the first batch is bad, that one after a sound one is, and that one after a bad one is.
_FIRST_BAD = 0.25
_TURNS_BAD = 0.13
_STAYS_BAD = 0.6


class AllAlike(NamedTuple):
    """These are the chances that every batch of every maker is sound, and that every one is bad."""

    sound: float
    bad: float


@exact
def chances_all_alike(maker_starts: Integers) -> AllAlike:
    """Return the chances, before any record, that the batches are all alike."""
    all_sound = 1.0
    all_bad = 1.0
    for maker in range(len(maker_starts) - 1):
        later_batches = maker_starts[maker + 1] - maker_starts[maker] - 1
        no_bad_run = (1 - _FIRST_BAD) * (1 - _TURNS_BAD) ** later_batches
        all_sound *= 1 - _ALL_BAD - _IN_RUNS * (1 - no_bad_run)
        all_bad *= _ALL_BAD + _IN_RUNS * _FIRST_BAD * _STAYS_BAD**later_batches
    return AllAlike(all_sound, all_bad)


@exact
def weigh_batches(maker_starts: Integers, log_ratios: Floats, chances: Floats) -> float:
    """Return the log likelihood that some but not all batches are bad, over the likelihood that none is.

    Args:
        maker_starts: where each maker's batches begin.
        log_ratios: each batch's log likelihood if it is bad, less that if it is sound.
        chances: this is filled with each batch's chance of being bad, given that some but not all are.
    """
    log_total = 0.0
    log_ratio_if_all_bad = 0.0
    for maker in range(len(maker_starts) - 1):
        first = maker_starts[maker]
        stop = maker_starts[maker + 1]
        log_in_runs = _forward_backward(log_ratios[first:stop], chances[first:stop])
        log_all_bad = math.log(_ALL_BAD)
        for batch in range(first, stop):
            log_all_bad += log_ratios[batch]
            log_ratio_if_all_bad += log_ratios[batch]
        log_all_sound = math.log(1 - _IN_RUNS - _ALL_BAD)
        log_maker = _log_add_exp(log_all_sound, _log_add_exp(log_in_runs, log_all_bad))
        for batch in range(first, stop):
            chances[batch] = chances[batch] * math.exp(log_in_runs - log_maker) + math.exp(log_all_bad - log_maker)
        log_total += log_maker

    # Take out the two cases in which the whole fleet is alike.
    prior = chances_all_alike(maker_starts)
    share_all_bad = math.exp(math.log(prior.bad + 1e-300) + log_ratio_if_all_bad - log_total)
    share_any_bad = -math.expm1(math.log(prior.sound + 1e-300) - log_total)
    share_mixed = max(share_any_bad - share_all_bad, 1e-10)
    for batch in range(len(chances)):
        chances[batch] = min(max(chances[batch] - share_all_bad, 0.0) / share_mixed, 1.0)
    prior_mixed = max(1 - prior.sound - prior.bad, 1e-10)
    return log_total + math.log(share_mixed / prior_mixed)


@exact
def _forward_backward(log_ratios: Floats, chances: Floats) -> float:
    """Fill the chance that each of one maker's batches is bad, if they are bad in runs.

    Return the logarithm of the prior chance of runs times their likelihood ratio.
    """
    log_weight = math.log(_IN_RUNS)
    predicted = _FIRST_BAD
    for batch in range(len(chances)):
        log_if_bad = math.log(predicted) + log_ratios[batch]
        log_either = _log_add_exp(math.log(1 - predicted), log_if_bad)
        chances[batch] = math.exp(log_if_bad - log_either)
        predicted = _chance_that_next_is_bad(chances[batch])
        log_weight += log_either
    # Go back again, so that each batch learns from the later ones too.
    for batch in range(len(chances) - 2, -1, -1):
        predicted = _chance_that_next_is_bad(chances[batch])
        smoothed = chances[batch + 1]
        chances[batch] *= _STAYS_BAD * smoothed / predicted + (1 - _STAYS_BAD) * (1 - smoothed) / (1 - predicted)
    return log_weight


@exact
def _chance_that_next_is_bad(chance_bad: float) -> float:
    """Take one step of the Markov chain."""
    return _TURNS_BAD + chance_bad * (_STAYS_BAD - _TURNS_BAD)


@exact
def _log_add_exp(first: float, second: float) -> float:
    """Return ln(exp(first) + exp(second)) without overflow."""
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))
