"""Find values that no weather makes. Damage goes with the fourth power of a swing, so one false step matters."""

import math
from typing import NamedTuple

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact, exact_inline
from gridlife.core.quantities import GHI, POA, POSSIBLE_RANGE, POWER, SECONDS_PER_HOUR, TEMPERATURE, WIND

# Air that changes by more than 6 K, plus 4 K for each hour between the samples, is a spike or a splice.
JUMP_K = 6.0
JUMP_K_PER_H = 4.0
# Samples further apart than this say nothing about each other.
SPIKE_REACH_S = 1.5 * SECONDS_PER_HOUR


class Screen(NamedTuple):
    """This gives a quantity's possible range, and what counts as a jump in it."""

    lowest: float
    highest: float
    jump: float
    jump_per_s: float
    #: A jump needs one end below this. Clouds swing irradiance at will, but never to or from darkness.
    jump_from_below: float


SCREENS = {
    TEMPERATURE: Screen(*POSSIBLE_RANGE[TEMPERATURE], JUMP_K, JUMP_K_PER_H / SECONDS_PER_HOUR, math.inf),
    GHI: Screen(*POSSIBLE_RANGE[GHI], 300.0, 0.0, 5.0),
    POA: Screen(*POSSIBLE_RANGE[POA], 400.0, 0.0, 5.0),
    WIND: Screen(*POSSIBLE_RANGE[WIND], 15.0, 0.0, math.inf),
    POWER: Screen(*POSSIBLE_RANGE[POWER], math.inf, 0.0, math.inf),  # a trip is a real cycle
}


@exact_inline
def is_possible(screen: Screen, value: float) -> bool:
    """Return whether a value lies in the possible range, which NaN does not."""
    return (value >= screen.lowest) & (value <= screen.highest)


@exact_inline
def is_jump(screen: Screen, before: float, after: float, interval_s: float) -> bool:
    large = abs(after - before) > screen.jump + screen.jump_per_s * interval_s
    return large & ((before < screen.jump_from_below) | (after < screen.jump_from_below))


@exact_inline
def is_spike(screen: Screen, ticks: Integers, ticks_per_s: float, values: Floats, row: int) -> bool:
    """Return whether a sample jumps away from both its neighbours, the same way. Empty rows are passed over."""
    reach = SPIKE_REACH_S * ticks_per_s
    before = row - 1
    after = row + 1
    while before >= 0 and math.isnan(values[before]) and ticks[row] - ticks[before] <= reach:
        before -= 1
    if before < 0 or ticks[row] - ticks[before] > reach:
        return False
    if not is_jump(screen, values[before], values[row], (ticks[row] - ticks[before]) / ticks_per_s):
        return False
    while after < len(values) and math.isnan(values[after]) and ticks[after] - ticks[row] <= reach:
        after += 1
    if after == len(values) or ticks[after] - ticks[row] > reach:
        return False
    same_way = (values[row] > values[before]) == (values[row] > values[after])
    return bool(same_way and is_jump(screen, values[row], values[after], (ticks[after] - ticks[row]) / ticks_per_s))


@exact
def count_faults(
    screen: Screen, ticks: Integers, ticks_per_s: float, values: Floats, first: int, stop: int
) -> tuple[int, int]:
    """Count the spikes, and the jumps that do not come back, in rows `first` to `stop`. The other rows are context."""
    spikes = steps = 0
    before = -1
    for row in range(stop):
        if math.isnan(values[row]):
            continue
        interval_s = (ticks[row] - ticks[before]) / ticks_per_s
        if before >= 0 and interval_s <= SPIKE_REACH_S and is_jump(screen, values[before], values[row], interval_s):
            if is_spike(screen, ticks, ticks_per_s, values, row):
                spikes += row >= first
                continue
            steps += row >= first
        before = row
    return spikes, steps
