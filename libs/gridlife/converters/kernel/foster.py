"""A Foster network is an array with the rows RESISTANCE (K/W) and TIME_CONSTANT (s), and a column for each term."""

import math

import numpy as np

from gridlife.converters.models.thermal import settled_rise_k
from gridlife.core.arrays import Floats, Record
from gridlife.core.compiled import ordered

RESISTANCE, TIME_CONSTANT = range(2)

# After this many time constants a term keeps under 1e-13 of its past.
_SETTLED = 30.0
#: This is added to a lag, since a long night would decay into denormal numbers, which are slow.
_FLOOR = 1e-100


@ordered
def add_lag(
    inputs: Floats, bases: Floats, outputs: Floats, offset: float, direct: float, decay: float, gain: float, last: float
) -> float:
    """Fill outputs = bases + offset + direct · inputs + y, where y ← decay · y + gain · input is a first-order lag.

    y starts from `last`, and its final value is returned. `outputs` may be `bases`, but not `inputs`.
    Each y needs the one before, so it is stepped four samples at a time, and the processor need not wait for each.
    """
    decay_2 = decay * decay
    decay_3 = decay_2 * decay
    decay_4 = decay_2 * decay_2
    in_fours = len(inputs) // 4 * 4
    for first in range(0, in_fours, 4):
        at = (np.uint64(first), np.uint64(first + 1), np.uint64(first + 2), np.uint64(first + 3))
        gained_1 = gain * inputs[at[0]] + _FLOOR
        gained_2 = decay * gained_1 + gain * inputs[at[1]]
        gained_3 = decay * gained_2 + gain * inputs[at[2]]
        gained_4 = decay * gained_3 + gain * inputs[at[3]]
        outputs[at[0]] = bases[at[0]] + offset + direct * inputs[at[0]] + (gained_1 + decay * last)
        outputs[at[1]] = bases[at[1]] + offset + direct * inputs[at[1]] + (gained_2 + decay_2 * last)
        outputs[at[2]] = bases[at[2]] + offset + direct * inputs[at[2]] + (gained_3 + decay_3 * last)
        last = gained_4 + decay_4 * last
        outputs[at[3]] = bases[at[3]] + offset + direct * inputs[at[3]] + last
    for i in range(in_fours, len(inputs)):
        last = decay * last + gain * inputs[i] + _FLOOR
        outputs[i] = bases[i] + offset + direct * inputs[i] + last
    return last


@ordered
def add_foster_rise(
    network: Floats, rises_k: Floats, loss_w: Floats, step_s: float, base_c: Floats, offset_k: float, out_c: Floats
) -> None:
    """Fill out = base + offset + the network's rise at the end of each step. `rises_k` holds each term's state.

    Each term is stepped exactly for a loss that holds over the step: θ ← θ·a + R·P·(1 − a), a = exp(−Δt / τ).
    So a long step gives the resistive model. An infinite one starts the network in its steady state.
    """
    settled_k_w = 0.0
    for term in range(network.shape[1]):
        if step_s >= _SETTLED * network[TIME_CONSTANT, term]:
            settled_k_w += network[RESISTANCE, term]
            rises_k[term] = network[RESISTANCE, term] * loss_w[-1]
    # The first lag takes the rest along, which saves a pass over the block.
    is_filled = False
    for term in range(network.shape[1]):
        if step_s < _SETTLED * network[TIME_CONSTANT, term]:
            approach = -math.expm1(-step_s / network[TIME_CONSTANT, term])
            gain_k_w = network[RESISTANCE, term] * approach
            if is_filled:
                rises_k[term] = add_lag(loss_w, out_c, out_c, 0.0, 0.0, 1 - approach, gain_k_w, rises_k[term])
            else:
                last_k = rises_k[term]
                is_filled = True
                rises_k[term] = add_lag(loss_w, base_c, out_c, offset_k, settled_k_w, 1 - approach, gain_k_w, last_k)
    if not is_filled:
        for i in range(len(loss_w)):
            out_c[i] = base_c[i] + offset_k + settled_k_w * loss_w[i]


@ordered
def fill_fitted_temperature(
    fit: Record,
    lags: Floats,
    rises_k: Floats,
    power_w: Floats,
    air_c: Floats,
    step_s: float,
    spare: Floats,
    out_c: Floats,
) -> None:
    """Fill a `FittedTemperature` at the end of each step. Its lags are stepped exactly, as a network's terms are."""
    air_factor = fit.air_factor
    offset_k = fit.offset_k
    per_w = fit.per_w
    rise_factor = fit.rise_factor
    for i in range(len(power_w)):
        out_c[i] = air_factor * air_c[i] + offset_k
    for term in range(fit.terms):
        running_k = lags[term, 1]
        linear_k = lags[term, 2]
        square_k = lags[term, 3]
        for i in range(len(power_w)):
            spare[i] = settled_rise_k(per_w * power_w[i], running_k, linear_k, square_k)
        approach = -math.expm1(-step_s / lags[term, 0])
        settled_k = spare[: len(power_w)]
        gain = rise_factor * approach
        rises_k[term] = add_lag(settled_k, out_c, out_c, 0.0, 0.0, 1 - approach, gain, rises_k[term])
