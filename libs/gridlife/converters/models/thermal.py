"""The swing of a junction's temperature within one period of the grid or the generator."""

from gridlife.core.compiled import exp, formula


@formula
def fundamental_swing_k_w(resistance_k_w: float, time_constant_s: float, period_s: float) -> float:
    """One term's peak-to-peak swing for each watt of mean loss, at the fundamental frequency.

    A device conducts for half of each period, taken as twice the mean loss and then none. The periodic
    solution of the term is ΔT = 2 · P · R · tanh(T / 4τ).
    """
    left = exp(-period_s / (2 * time_constant_s))
    return 2 * resistance_k_w * (1 - left) / (1 + left)
