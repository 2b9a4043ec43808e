"""Which batches are bad. A batch is one maker's units of one year.

A maker's batches are all sound, or all bad, or bad in runs of years. Runs are a Markov chain along its vintages.
If every batch is bad, then it is the design that is weak, so that case is left out here.
"""

import math

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact

_ALL_BAD, _IN_RUNS = 0.15, 0.35
#: In runs: the chance that the first batch is bad, that one after a sound one is, and that one after a bad one is.
_FIRST_BAD, _TURNS_BAD, _STAYS_BAD = 0.25, 0.13, 0.6


@exact
def _log_sum(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@exact
def chances_all_alike(maker_starts: Integers) -> tuple[float, float]:
    """Before any record, that all batches are sound, and that all are bad."""
    all_sound = all_bad = 1.0
    for maker in range(len(maker_starts) - 1):
        later = maker_starts[maker + 1] - maker_starts[maker] - 1
        all_sound *= 1 - _ALL_BAD - _IN_RUNS * (1 - (1 - _FIRST_BAD) * (1 - _TURNS_BAD) ** later)
        all_bad *= _ALL_BAD + _IN_RUNS * _FIRST_BAD * _STAYS_BAD**later
    return all_sound, all_bad


@exact
def weigh_batches(maker_starts: Integers, gains: Floats, chances: Floats) -> float:
    """Given that only some are bad, fill each one's chance of that, and return the log likelihood over that of none.

    `gains` has each batch's log likelihood if it is bad, over that if it is sound.
    """
    total = sum_of_gains = 0.0
    for maker in range(len(maker_starts) - 1):
        first, stop = maker_starts[maker], maker_starts[maker + 1]
        expected, in_runs, all_bad = (
            _FIRST_BAD,
            math.log(_IN_RUNS),
            math.log(_ALL_BAD),
        )
        for batch in range(first, stop):
            if_bad = math.log(expected) + gains[batch]
            either = _log_sum(math.log(1 - expected), if_bad)
            chances[batch] = math.exp(if_bad - either)
            expected = _TURNS_BAD + chances[batch] * (_STAYS_BAD - _TURNS_BAD)
            in_runs += either
            all_bad += gains[batch]
            sum_of_gains += gains[batch]
        for batch in range(stop - 2, first - 1, -1):  # back again, so that each learns from the later ones too
            expected, later = _TURNS_BAD + chances[batch] * (_STAYS_BAD - _TURNS_BAD), chances[batch + 1]
            chances[batch] *= _STAYS_BAD * later / expected + (1 - _STAYS_BAD) * (1 - later) / (1 - expected)
        own = _log_sum(math.log(1 - _IN_RUNS - _ALL_BAD), _log_sum(in_runs, all_bad))
        for batch in range(first, stop):
            chances[batch] = chances[batch] * math.exp(in_runs - own) + math.exp(all_bad - own)
        total += own
    all_sound, all_bad = chances_all_alike(maker_starts)
    share_all_bad = math.exp(math.log(all_bad + 1e-300) + sum_of_gains - total)
    share_mixed = max(-math.expm1(math.log(all_sound + 1e-300) - total) - share_all_bad, 1e-10)
    for batch in range(len(chances)):
        chances[batch] = min(max(chances[batch] - share_all_bad, 0.0) / share_mixed, 1.0)
    return total + math.log(share_mixed / max(1 - all_sound - all_bad, 1e-10))
