"""Foster thermal networks: arrays with the rows RESISTANCE (K/W) and TIME_CONSTANT (s), and a column a term."""

import math

from gridlife.converters.kernel.lag import add_lag
from gridlife.core.arrays import Floats
from gridlife.core.compiled import ordered

RESISTANCE, TIME_CONSTANT = range(2)

# After this many time constants a term keeps under 1e-13 of its past.
_SETTLED = 30.0


@ordered
def add_foster_rise(
    network: Floats, rises_k: Floats, loss_w: Floats, step_s: float, base_c: Floats, offset_k: float, out_c: Floats
) -> None:
    """out = base + offset + the network's rise at the end of each step. `rises_k` holds each term's state.

    Each term is stepped exactly for a loss that holds over the step: θ ← θ·a + R·P·(1 − a), a = exp(−Δt / τ).
    So a long step gives the resistive model. An infinite one starts the network in its steady state.
    """
    settled_k_w = 0.0
    for term in range(network.shape[1]):
        if step_s >= _SETTLED * network[TIME_CONSTANT, term]:
            settled_k_w += network[RESISTANCE, term]
            rises_k[term] = network[RESISTANCE, term] * loss_w[-1]
    for i in range(len(loss_w)):
        out_c[i] = base_c[i] + offset_k + settled_k_w * loss_w[i]
    for term in range(network.shape[1]):
        if step_s < _SETTLED * network[TIME_CONSTANT, term]:
            approach = -math.expm1(-step_s / network[TIME_CONSTANT, term])
            gain_k_w = network[RESISTANCE, term] * approach
            rises_k[term] = add_lag(loss_w, out_c, 1 - approach, gain_k_w, rises_k[term])
