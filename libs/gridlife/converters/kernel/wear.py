"""The chain's second half, over one block: temperatures to damage, summed by Miner's rule."""

import numpy as np

from gridlife.converters.kernel.foster import RESISTANCE, TIME_CONSTANT
from gridlife.converters.models import capacitors
from gridlife.converters.models.thermal import fundamental_swing_k_w
from gridlife.core.arrays import Floats, Record
from gridlife.core.compiled import exp, formula, greater, lesser, log, ordered, vectorised
from gridlife.fatigue.counting import COUNT, END, FROM, START, TO
from gridlife.fatigue.models import PowerLaw, heating_term, small_swing_term, swing_term

MECHANISMS = ("load_cycles", "fundamental_cycles", "ageing")
LOAD_CYCLES, FUNDAMENTAL_CYCLES, AGEING = range(3)

#: The histogram's last bin also holds every larger swing.
BIN_WIDTH_K, BINS = 5.0, 40
CYCLES, DAMAGE = range(2)
#: A greater ln N_f would make denormal numbers, which are slow.
_NEVER = 200.0

#: A part's running sums. Those that start with `damage_` are weighted by damage.
_WEIGHED_BY_DAMAGE = ("damage_log_swing", "damage_temperature_c", "damage_outside_swing", "damage_outside_heating")
TALLY = np.dtype([(name, "f8") for name in (*_WEIGHED_BY_DAMAGE, "peak_c", "degree_seconds", "over_temperature_s")])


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
def _fill_further_terms(switch: Record, swing_k: Floats, heating_s: Floats, length: int, terms: Floats) -> None:
    """The terms of ln N_f for the heating time, and for small swings where the model has one."""
    law, floor_s, cap_s = _law(switch), switch.heating_floor_s, switch.heating_cap_s
    shortest_s, longest_s = cap_s, 0.0
    for i in range(length):
        shortest_s, longest_s = lesser(shortest_s, heating_s[i]), greater(longest_s, heating_s[i])
    # Mostly every cycle is capped, or all share the grid's period, and one value serves.
    if greater(shortest_s, floor_s) >= min(longest_s, cap_s):
        term = heating_term(law, greater(shortest_s, floor_s))
        for i in range(length):
            terms[i] = term
    elif law.heating_offset == 0:
        for i in range(length):
            terms[i] = -law.heating_exponent * log(greater(lesser(heating_s[i], cap_s), floor_s))
    else:
        for i in range(length):
            terms[i] = heating_term(law, greater(lesser(heating_s[i], cap_s), floor_s))
    if law.small_swing_k > 0:
        for i in range(length):
            terms[i] += small_swing_term(law, swing_k[i])


@vectorised
def weigh_cycles(
    switch: Record,
    swing_k: Floats,
    mean_c: Floats,
    heating_s: Floats,
    counts: Floats,
    length: int,
    damage: Floats,
    tally: Record,
) -> float:
    """Fill each cycle's damage, n / N_f, and return the sum."""
    law, below_mean = _law(switch), switch.swing_below_mean
    least_k, most_k = switch.least_swing_k, switch.most_swing_k
    least_s, most_s = switch.least_heating_s, switch.most_heating_s
    _fill_further_terms(switch, swing_k, heating_s, length, damage)
    total = log_swing_sum = temperature_sum = outside_swing = outside_heating = 0.0
    for i in range(length):
        log_swing, temperature_c = log(swing_k[i]), mean_c[i] - below_mean * swing_k[i]
        used = counts[i] * exp(-lesser(swing_term(law, log_swing, temperature_c) + damage[i], _NEVER))
        used = used if swing_k[i] > 1e-9 else 0.0
        damage[i] = used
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
def describe_load_cycles(cycles: Floats, length: int, swing_k: Floats, mean_c: Floats, heating_s: Floats) -> None:
    """A rainflow cycle heats for the time between its two reversals."""
    for i in range(length):
        swing_k[i] = abs(cycles[FROM, i] - cycles[TO, i])
        mean_c[i] = 0.5 * (cycles[FROM, i] + cycles[TO, i])
    for i in range(length):
        heating_s[i] = cycles[END, i] - cycles[START, i]


@ordered
def file_load_cycles(
    cycles: Floats,
    length: int,
    swing_k: Floats,
    damage: Floats,
    year_starts_s: Floats,
    year: int,
    by_year: Floats,
    histogram: Floats,
) -> None:
    """Add cycles to the histogram, and their damage to the year of their second reversal."""
    year_start_s = year_starts_s[year]
    this_year = 0.0
    for i in range(length):
        which = np.uint64(np.int64(lesser(swing_k[i] / BIN_WIDTH_K, BINS - 1.0)))
        histogram[which, CYCLES] += cycles[COUNT, i]
        histogram[which, DAMAGE] += damage[i]
        if cycles[END, i] >= year_start_s:
            this_year += damage[i]
        else:
            earlier = year
            while earlier > 0 and cycles[END, i] < year_starts_s[earlier]:
                earlier -= 1
            by_year[earlier] += damage[i]
    by_year[year] += this_year


@vectorised
def describe_fundamental_cycles(
    network: Floats, loss_w: Floats, period_s: Floats, step_s: float, swing_k: Floats, heating_s: Floats, counts: Floats
) -> None:
    """Each sample's cycles at the fundamental frequency. `period_s` holds one value, or one for each sample."""
    if len(period_s) == 1:
        period, swing_k_w = period_s[0], 0.0
        for term in range(network.shape[1]):
            swing_k_w += fundamental_swing_k_w(network[RESISTANCE, term], network[TIME_CONSTANT, term], period)
        for i in range(len(loss_w)):
            swing_k[i], heating_s[i], counts[i] = swing_k_w * loss_w[i], period / 2, step_s / period
        return
    shortest_s = period_s[0]
    for i in range(len(loss_w)):
        swing_k[i], heating_s[i], counts[i] = 0.0, period_s[i] / 2, step_s / period_s[i]
        shortest_s = lesser(shortest_s, period_s[i])
    for term in range(network.shape[1]):
        resistance_k_w, time_constant_s = network[RESISTANCE, term], network[TIME_CONSTANT, term]
        if shortest_s > 50 * time_constant_s:  # the term follows the loss fully, to 1e-10
            for i in range(len(loss_w)):
                swing_k[i] += 2 * resistance_k_w * loss_w[i]
        else:
            for i in range(len(loss_w)):
                swing_k[i] += fundamental_swing_k_w(resistance_k_w, time_constant_s, period_s[i]) * loss_w[i]


@vectorised
def age_capacitor(
    source: Record, bank: Record, temp_air_c: Floats, power_w: Floats, ripple_a2: Floats, core_c: Floats
) -> float:
    """Fill the core temperature, and return the damage that one second of each sample does."""
    idle_rise_k, rise_k_per_w = source.cabinet_rise_k, source.cabinet_load_rise_k / source.rated_w
    steady_rise_k, rise_k_per_a2, twice_line = (bank.steady_rise_k, bank.rise_k_per_a2, bank.twice_line_a2_per_w2)
    rated_c, rated_rise_k, halving_k = bank.rated_c, bank.rated_rise_k, bank.rise_halving_k
    is_aluminium, ageing = bank.is_aluminium, 0.0
    for i in range(len(power_w)):
        cabinet_c = temp_air_c[i] + idle_rise_k + rise_k_per_w * power_w[i]
        rise_k = steady_rise_k + rise_k_per_a2 * (ripple_a2[i] + twice_line * power_w[i] ** 2)
        core_c[i] = cabinet_c + rise_k
        if is_aluminium:
            ageing += capacitors.aluminium_ageing(cabinet_c, rise_k, rated_c, rated_rise_k, halving_k)
        else:
            ageing += capacitors.film_ageing(cabinet_c + rise_k, rated_c)
    return float(ageing / bank.life_s)


@vectorised
def watch_temperature(mean_c: Floats, swing_k: Floats, max_c: float, step_s: float, tally: Record) -> None:
    """Tally the mean, the peak (half a fundamental swing above the mean) and the time over the limit."""
    peak_c, total_c, over = tally.peak_c, 0.0, 0
    for i in range(len(mean_c)):
        top_c = mean_c[i] + 0.5 * swing_k[i]
        peak_c = greater(peak_c, top_c)
        total_c += mean_c[i]
        over += top_c > max_c
    tally.peak_c = peak_c
    tally.degree_seconds += total_c * step_s
    tally.over_temperature_s += over * step_s
