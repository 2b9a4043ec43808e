"""Turn coarse values into minutes, with clouds for the irradiance and straight lines for the rest."""

import numpy as np

from gridlife.converters.profile.screening import JUMP_K, JUMP_K_PER_H
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import allocating
from gridlife.core.random import stream, uniform
from gridlife.downscaling.clouds import STATE_WIDTH, STATES, Clouds, chains_of, check_in_daylight
from gridlife.downscaling.intervals import Intervals

_TRIES = 12
#: No sky is brighter than this, for the sun's height. What an interval has beyond it is spread evenly.
_BRIGHTEST_INDEX = STATES * STATE_WIDTH
#: Such an index is seen only with the sun low. Under a high sun, cloud edges add about this at most.
_MOST_GAIN_W_M2 = 400.0


def irradiance_by_minute(intervals: Intervals, ghi_w_m2: Floats, clouds: Clouds, key: int) -> Floats:
    """Return synthetic minutes, whose mean in each interval is its `ghi_w_m2`, or zero if that is negative."""
    ghi = np.maximum(ghi_w_m2, 0)
    widths = intervals.widths_min
    clear = intervals.clear_w_m2
    mean_clear = intervals.means(clear)
    check_in_daylight(ghi, mean_clear)
    index = intervals.clear_sky_index(ghi)
    chances, chains = chains_of(clouds, widths, intervals.skies(index))
    passing = _draw_clouds(intervals.minutes, intervals.edges, clear, index, chances, chains, key)

    # What the drawn clouds leave of each interval's index is joined by straight lines, so that no edge shows.
    lit = (mean_clear > 0) & ~np.isnan(ghi)
    if not lit.any():
        return np.repeat(ghi, widths)
    level = np.minimum(ghi[lit] / mean_clear[lit], _BRIGHTEST_INDEX)
    left = level - intervals.means(passing * clear)[lit] / mean_clear[lit]
    middles = (intervals.minutes[intervals.edges[:-1]] + (widths - 1) / 2)[lit]
    shape = clear * np.clip(passing + np.interp(intervals.minutes, middles, left), 0.01, _BRIGHTEST_INDEX)
    np.minimum(shape, clear + _MOST_GAIN_W_M2, out=shape)
    shaped = np.minimum(ghi, _BRIGHTEST_INDEX * mean_clear)
    scale = shaped / np.where(lit, intervals.means(shape), 1)
    return np.asarray(shape * np.repeat(scale, widths) + np.repeat(ghi - shaped, widths))


@allocating
def _draw_clouds(
    minutes: Integers, edges: Integers, clear_w_m2: Floats, index: Floats, chances: Floats, chains: Integers, key: int
) -> Floats:
    """Return each minute's index less its interval's mean. Of several walks of a chain, the nearest in mean is kept."""
    passing = np.zeros(len(minutes))
    walk = np.empty(np.diff(edges).max(), np.int64)
    best = np.empty(np.diff(edges).max(), np.int64)
    last_state = -1
    for j in range(len(chains)):
        first = edges[j]
        width = edges[j + 1] - edges[j]
        if chains[j] < 0:
            last_state = -1
            continue
        if last_state < 0 or minutes[first] != minutes[first - 1] + 1:
            last_state = min(int(index[j] / STATE_WIDTH), STATES - 1)
        clear = clear_w_m2[first : first + width]
        summed = chances[chains[j]]
        draws = stream(key, minutes[first])
        total_clear = clear.sum()
        best_miss = np.inf
        best_mean = 0.0
        for attempt in range(_TRIES):
            state = last_state
            mean = 0.0
            for i in range(width):
                row = summed[state]
                draw = uniform(draws, attempt * width + i)
                while state > 0 and row[state - 1] > draw:
                    state -= 1
                while row[state] <= draw:
                    state += 1
                walk[i] = state
                mean += (state + 0.5) * STATE_WIDTH * clear[i] / total_clear
            if abs(mean - index[j]) < best_miss:
                best_miss = abs(mean - index[j])
                best_mean = mean
                for i in range(width):
                    best[i] = walk[i]
            if best_miss < 0.6 * STATE_WIDTH:
                break
        last_state = best[width - 1]
        # A walk among neighbouring states is a steady sky, and its steps are those of the states' edges.
        if best[:width].max() - best[:width].min() > 2:
            for i in range(width):
                passing[first + i] = (best[i] + 0.5) * STATE_WIDTH - best_mean
    return passing


def temperature_by_minute(intervals: Intervals, temp_air_c: Floats) -> Floats:
    """Interpolate the air. A jump that no weather makes stays a jump, so that screening still finds it."""
    jumps = np.abs(np.diff(temp_air_c, prepend=np.nan)) > JUMP_K + JUMP_K_PER_H * intervals.widths_min / 60
    return joined_by_minute(intervals, temp_air_c, intervals.follows & ~jumps)


def joined_by_minute(intervals: Intervals, values: Floats, joins_last: Flags) -> Floats:
    """Draw straight lines between the middles of intervals. No line crosses a missing value or a break."""
    widths = intervals.widths_min
    middles = intervals.minutes[intervals.edges[:-1]] + (widths - 1) / 2
    slope = np.where(joins_last, np.diff(values, prepend=np.nan) / np.diff(middles, prepend=np.nan), 0)
    slope = np.nan_to_num(slope)
    from_middle = intervals.minutes - np.repeat(middles, widths)
    slopes = np.where(from_middle < 0, np.repeat(slope, widths), np.repeat(np.append(slope[1:], 0), widths))
    return np.asarray(np.repeat(values, widths) + slopes * from_middle)
