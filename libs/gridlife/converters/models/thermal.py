"""Model a junction's swing within one period of the grid or the generator, and the rise of a measured temperature."""

from gridlife.core.compiled import exp, formula


@formula
def fundamental_swing_k_w(resistance_k_w: float, time_constant_s: float, period_s: float) -> float:
    """Return one term's peak-to-peak swing for each watt of mean loss, at the fundamental frequency.

    A device conducts for half of each period, taken as twice the mean loss and then none. The periodic
    solution of the term is ΔT = 2 · P · R · tanh(T / 4τ).
    """
    left = exp(-period_s / (2 * time_constant_s))
    return 2 * resistance_k_w * (1 - left) / (1 + left)


#: Below this share of its size a converter counts as off, since a meter seldom reads exactly zero.
RUNNING_FROM_PU = 0.002


@formula
def settled_rise_k(power_pu: float, running_k: float, linear_k: float, square_k: float) -> float:
    """Return one lag of a fitted temperature, once it has settled. Fans and control heat a converter at any load."""
    return running_k + power_pu * (linear_k + square_k * power_pu) if power_pu > RUNNING_FROM_PU else 0.0
