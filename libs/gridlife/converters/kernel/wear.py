"""The chain's second half turns a block of temperatures into damage, summed by Miner's rule."""

import numpy as np

from gridlife.converters.kernel.foster import RESISTANCE, TIME_CONSTANT
from gridlife.converters.models import capacitors
from gridlife.converters.models.thermal import fundamental_swing_k_w
from gridlife.core.arrays import Floats, Record
from gridlife.core.compiled import as_int, exp, formula, greater, lesser, log, ordered, vectorised
from gridlife.fatigue.counting import COUNT, END, FROM, START, TO
from gridlife.fatigue.models import PowerLaw, heating_factor, small_swing_term, swing_term

MECHANISMS = ("load_cycles", "fundamental_cycles", "ageing")
LOAD_CYCLES, FUNDAMENTAL_CYCLES, AGEING = range(3)

#: The histogram's last bin also holds every larger swing.
BIN_WIDTH_K = 5.0
BINS = 40
#: A bin's sums. From SWING on they are weighted by cycles, so that a bin can be weighed again as one cycle.
CYCLES, DAMAGE, SWING, MEAN, HEATING, OVER_AIR = range(6)
#: Cycles at the fundamental frequency are small, so their bins are even in the swing's square root, up to 64 K.
_BINS_PER_ROOT_K = 5.0
#: Cycles are weighed in an array with those rows, and these as scratch.
_LOG_SWING = 5
_LOG_LIFE = 6
WEIGHING_ROWS = 7
#: A greater ln N_f would make denormal numbers, which are slow.
_NEVER = 200.0

#: A part's running sums. Those that start with `damage_` are weighted by damage.
_WEIGHED_BY_DAMAGE = ("damage_log_swing", "damage_temperature_c", "damage_outside_swing", "damage_outside_heating")
_SUMS = (*_WEIGHED_BY_DAMAGE, "peak_c", "degree_seconds", "over_temperature_s")
#: For the doubt in a life: a capacitor's load in per unit, and the rises of a junction and of its heat sink.
_STRESSES = ("damage_load", "damage_load_squared", "most_junction_rise_k", "most_sink_rise_k", "least_sink_rise_k")
TALLY = np.dtype([(name, "f8") for name in (*_SUMS, *_STRESSES, "samples")])


@formula
def _law(switch: Record) -> PowerLaw:
    return PowerLaw(
        switch.log_coefficient,
        switch.swing_exponent,
        switch.activation_k,
        switch.kelvin_offset,
        switch.heating_exponent,
        switch.heating_offset,
        switch.small_swing_k,
    )


@vectorised
def _fill_counts_over_heating(switch: Record, heating_s: Floats, counts: Floats, length: int, out: Floats) -> None:
    """Fill each cycle's count over the factor that its heating time gives N_f."""
    law = _law(switch)
    floor_s = switch.heating_floor_s
    cap_s = switch.heating_cap_s
    shortest_s = cap_s
    longest_s = 0.0
    for i in range(length):
        shortest_s = lesser(shortest_s, heating_s[i])
        longest_s = greater(longest_s, heating_s[i])
    # Mostly every cycle is capped, or all share the grid's period, and one value serves.
    if greater(shortest_s, floor_s) >= min(longest_s, cap_s):
        inverse = 1 / heating_factor(law, greater(shortest_s, floor_s))
        for i in range(length):
            out[i] = counts[i] * inverse
    else:
        for i in range(length):
            out[i] = counts[i] / heating_factor(law, greater(lesser(heating_s[i], cap_s), floor_s))


@vectorised
def weigh_cycles(switch: Record, weighing: Floats, counts: Floats, length: int, tally: Record) -> float:
    """Fill each cycle's damage, n / N_f, and return the sum."""
    swing_k = weighing[SWING]
    mean_c = weighing[MEAN]
    heating_s = weighing[HEATING]
    damage = weighing[DAMAGE]
    log_swings = weighing[_LOG_SWING]
    log_lives = weighing[_LOG_LIFE]
    law = _law(switch)
    below_mean = switch.swing_below_mean
    least_k = switch.least_swing_k
    most_k = switch.most_swing_k
    least_s = switch.least_heating_s
    most_s = switch.most_heating_s
    _fill_counts_over_heating(switch, heating_s, counts, length, damage)
    # Short loops keep their constants in registers, and run faster than one long one.
    for i in range(length):
        log_swings[i] = log(swing_k[i])
    for i in range(length):
        log_lives[i] = swing_term(law, log_swings[i], mean_c[i] - below_mean * swing_k[i])
    if law.small_swing_k > 0:
        for i in range(length):
            log_lives[i] += small_swing_term(law, swing_k[i], log_swings[i])
    for i in range(length):
        used = damage[i] * exp(-lesser(log_lives[i], _NEVER))
        damage[i] = used if swing_k[i] > 1e-9 else 0.0
    total = log_swing_sum = temperature_sum = outside_swing = outside_heating = 0.0
    for i in range(length):
        used = damage[i]
        log_swing = log_swings[i]
        temperature_c = mean_c[i] - below_mean * swing_k[i]
        total += used
        log_swing_sum += used * log_swing
        temperature_sum += used * temperature_c
        outside_swing += used if (swing_k[i] < least_k) | (swing_k[i] > most_k) else 0.0
        outside_heating += used if (heating_s[i] < least_s) | (heating_s[i] > most_s) else 0.0
    tally.damage_log_swing += log_swing_sum
    tally.damage_temperature_c += temperature_sum
    tally.damage_outside_swing += outside_swing
    tally.damage_outside_heating += outside_heating
    return total


@vectorised
def describe_load_cycles(cycles: Floats, length: int, weighing: Floats) -> None:
    """Fill each rainflow cycle's swing, mean and heating time, which is the time between its two reversals."""
    swing_k = weighing[SWING]
    mean_c = weighing[MEAN]
    heating_s = weighing[HEATING]
    for i in range(length):
        swing_k[i] = abs(cycles[FROM, i] - cycles[TO, i])
        mean_c[i] = 0.5 * (cycles[FROM, i] + cycles[TO, i])
    for i in range(length):
        heating_s[i] = cycles[END, i] - cycles[START, i]


@vectorised
def file_load_cycles(
    cycles: Floats,
    length: int,
    weighing: Floats,
    period_starts_s: Floats,
    period: int,
    by_period: Floats,
    histogram: Floats,
) -> None:
    """Add cycles to the histogram, and their damage to the period of their second reversal."""
    swing_k = weighing[SWING]
    mean_c = weighing[MEAN]
    damage = weighing[DAMAGE]
    period_start_s = period_starts_s[period]
    # Most cycles share the first bin, and each sum into it would wait for the one before.
    cycle_sum = damage_sum = swing_sum = mean_sum = total = 0.0
    earliest_s = period_start_s
    larger = np.uint64(0)
    for i in range(length):
        count = cycles[COUNT, i] if swing_k[i] < BIN_WIDTH_K else 0.0
        cycle_sum += count
        damage_sum += damage[i] if swing_k[i] < BIN_WIDTH_K else 0.0
        swing_sum += count * swing_k[i]
        mean_sum += count * mean_c[i]
        total += damage[i]
        earliest_s = lesser(earliest_s, cycles[END, i])
    _add_to_bin(histogram[0], cycle_sum, damage_sum, swing_sum, mean_sum)
    places = weighing[_LOG_LIFE].view(np.uint64)
    for i in range(length):
        places[larger] = i
        larger += np.uint64(swing_k[i] >= BIN_WIDTH_K)
    for i in places[:larger]:
        which = np.uint64(np.int64(lesser(swing_k[i] / BIN_WIDTH_K, BINS - 1.0)))
        count = cycles[COUNT, i]
        _add_to_bin(histogram[which], count, damage[i], count * swing_k[i], count * mean_c[i])
    if earliest_s >= period_start_s:
        by_period[period] += total
        return
    for i in range(length):
        own_period = period
        while own_period > 0 and cycles[END, i] < period_starts_s[own_period]:
            own_period -= 1
        by_period[own_period] += damage[i]


@formula
def _add_to_bin(sums: Floats, cycles: float, damage: float, swing_k: float, mean_c: float) -> None:
    sums[CYCLES] += cycles
    sums[DAMAGE] += damage
    sums[SWING] += swing_k
    sums[MEAN] += mean_c


@vectorised
def describe_fundamental_cycles(
    network: Floats, loss_w: Floats, period_s: Floats, step_s: float, weighing: Floats
) -> None:
    """Describe each sample's cycles at the fundamental frequency.

    `period_s` holds one value, or one for each sample.
    """
    swing_k = weighing[SWING]
    heating_s = weighing[HEATING]
    counts = weighing[CYCLES]
    if len(period_s) == 1:
        period = period_s[0]
        swing_k_w = 0.0
        for term in range(network.shape[1]):
            swing_k_w += fundamental_swing_k_w(network[RESISTANCE, term], network[TIME_CONSTANT, term], period)
        for i in range(len(loss_w)):
            swing_k[i] = swing_k_w * loss_w[i]
            heating_s[i] = period / 2
            counts[i] = step_s / period
        return
    shortest_s = period_s[0]
    for i in range(len(loss_w)):
        swing_k[i], heating_s[i], counts[i] = 0.0, period_s[i] / 2, step_s / period_s[i]
        shortest_s = lesser(shortest_s, period_s[i])
    for term in range(network.shape[1]):
        resistance_k_w = network[RESISTANCE, term]
        time_constant_s = network[TIME_CONSTANT, term]
        if shortest_s > 50 * time_constant_s:  # the term follows the loss fully, to 1e-10
            for i in range(len(loss_w)):
                swing_k[i] += 2 * resistance_k_w * loss_w[i]
        else:
            for i in range(len(loss_w)):
                swing_k[i] += fundamental_swing_k_w(resistance_k_w, time_constant_s, period_s[i]) * loss_w[i]


@ordered
def drop_idle_samples(weighing: Floats, junction_c: Floats, has_one_period: bool) -> int:
    """Give each sample its mean, and return how many are to be weighed.

    Half of a PV record is night, so there those that swing move to the front. A turbine seldom idles for so long.
    """
    swing_k = weighing[SWING]
    mean_c = weighing[MEAN]
    heating_s = weighing[HEATING]
    counts = weighing[CYCLES]
    idle = 0
    kept = np.uint64(0)
    for i in range(len(junction_c)):
        mean_c[i] = junction_c[i]
        idle += swing_k[i] == 0
    if 4 * idle < len(junction_c):
        return len(junction_c)
    for i in range(len(junction_c)):
        swing = swing_k[i]
        swing_k[kept], mean_c[kept] = swing, mean_c[i]
        if not has_one_period:
            heating_s[kept], counts[kept] = heating_s[i], counts[i]
        kept += np.uint64(swing > 0)
    return as_int(kept)


@formula
def sampling_stride(tally: Record, length: int) -> int:
    """Return the stride by which a long record is thinned for the doubt in a life.

    No day has a multiple of 37 samples.
    """
    return 37 if tally.samples > 9000 and length >= 370 else 1


@ordered
def file_fundamental_cycles(
    weighing: Floats, junction_c: Floats, air_c: Floats, stride: int, histogram: Floats
) -> None:
    for i in range(0, len(junction_c), stride):
        swing_k = weighing[SWING, i]
        count = stride * weighing[CYCLES, i]
        if swing_k > 0:
            which = np.uint64(np.int64(lesser(_BINS_PER_ROOT_K * np.sqrt(swing_k), BINS - 1.0)))
            histogram[which, CYCLES] += count
            histogram[which, SWING] += count * swing_k
            histogram[which, MEAN] += count * junction_c[i]
            histogram[which, HEATING] += count * weighing[HEATING, i]
            histogram[which, OVER_AIR] += count * (junction_c[i] - air_c[i])


@ordered
def watch_rises(junction_c: Floats, sink_c: Floats, air_c: Floats, stride: int, tally: Record) -> None:
    junction_k = tally.most_junction_rise_k
    most_k = tally.most_sink_rise_k
    least_k = tally.least_sink_rise_k
    for i in range(np.uint64(0), np.uint64(len(junction_c)), np.uint64(stride)):
        # Python's own `max`, since a vector of scattered samples is slower to gather than to do without.
        junction_k = max(junction_k, junction_c[i] - sink_c[i])
        most_k = max(most_k, sink_c[i] - air_c[i])
        least_k = min(least_k, sink_c[i] - air_c[i])
    tally.most_junction_rise_k = junction_k
    tally.most_sink_rise_k = most_k
    tally.least_sink_rise_k = least_k
    tally.samples += len(junction_c)


@vectorised
def age_capacitor(
    source: Record,
    bank: Record,
    temp_air_c: Floats,
    power_w: Floats,
    ripple_a2: Floats,
    step_s: float,
    core_c: Floats,
    tally: Record,
) -> float:
    """Fill the core temperature, and return the damage."""
    idle_rise_k = source.cabinet_rise_k
    rise_k_per_w = source.cabinet_load_rise_k / source.rated_w
    steady_rise_k = bank.steady_rise_k
    rise_k_per_a2 = bank.rise_k_per_a2
    twice_line = bank.twice_line_a2_per_w2
    rated_c = bank.rated_c
    rated_rise_k = bank.rated_rise_k
    halving_k = bank.rise_halving_k
    is_aluminium = bank.is_aluminium
    total = 0.0
    by_power = 0.0
    by_square = 0.0
    for i in range(len(power_w)):
        cabinet_c = temp_air_c[i] + idle_rise_k + rise_k_per_w * power_w[i]
        rise_k = steady_rise_k + rise_k_per_a2 * (ripple_a2[i] + twice_line * power_w[i] ** 2)
        core_c[i] = cabinet_c + rise_k
        if is_aluminium:
            ageing = capacitors.aluminium_ageing(cabinet_c, rise_k, rated_c, rated_rise_k, halving_k)
        else:
            ageing = capacitors.film_ageing(cabinet_c + rise_k, rated_c)
        total += ageing
        by_power += ageing * power_w[i]
        by_square += ageing * power_w[i] ** 2
    tally.damage_load += by_power / source.rated_w * step_s / bank.life_s
    tally.damage_load_squared += by_square / source.rated_w**2 * step_s / bank.life_s
    return float(total * step_s / bank.life_s)


@vectorised
def watch_temperature(mean_c: Floats, swing_k: Floats, max_c: float, step_s: float, tally: Record) -> None:
    """Tally the mean, the peak (half a fundamental swing above the mean) and the time over the limit.

    `swing_k` is empty for a part that has no such swing.
    """
    peak_c = tally.peak_c
    total_c = 0.0
    over = 0
    for i in range(len(mean_c)):
        top_c = mean_c[i] + 0.5 * swing_k[i] if len(swing_k) else mean_c[i]
        peak_c = greater(peak_c, top_c)
        total_c += mean_c[i]
        over += top_c > max_c
    tally.peak_c = peak_c
    tally.degree_seconds += total_c * step_s
    tally.over_temperature_s += over * step_s
