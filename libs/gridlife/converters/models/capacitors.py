"""Model the life of capacitors.

Both kinds last half as long for each 10 K, and are in their steady state at every sample.
"""

import math
from collections.abc import Sequence

import numpy as np

from gridlife.core.compiled import LN2, exp, formula

AGEING_PER_K = LN2 / 10


def voltage_factor(voltage_v: float, rated_voltage_v: float, exponent: float, floor_pu: float) -> float:
    """Return (V / V_r)^−n_2. Makers give no more credit below the share `floor_pu` of the rated voltage."""
    return math.pow(max(voltage_v / rated_voltage_v, floor_pu), -exponent)


def esr_ratio(curve: Sequence[tuple[float, float]], frequency_hz: float) -> float:
    """Return the ESR at a frequency over that at 100 Hz, from (Hz, ESR in any unit) points and flat beyond them.

    A current heats as much as one of I · √ratio at 100 Hz.
    """
    log_hz = [math.log(hz) for hz, _ in curve]
    esr = [value for _, value in curve]
    here, reference = np.interp((math.log(frequency_hz), math.log(100)), log_hz, esr)
    return float(here / reference)


def dielectric_loss_w(rms_voltage_v: float, frequency_hz: float, capacitance_f: float, tan_delta: float) -> float:
    """Return V² · ωC · tan δ."""
    return rms_voltage_v**2 * 2 * math.pi * frequency_hz * capacitance_f * tan_delta


@formula
def aluminium_ageing(
    air_c: float, core_rise_k: float, rated_c: float, rated_rise_k: float, rise_halving_k: float
) -> float:
    """Return the rated hours used in one hour, at rated voltage: the inverse of the factors in

        L = L_r · 2^((T_r − T_a) / 10) · 2^((1 − (I / I_r)²) · ΔT_0 / n_1) · (V / V_r)^−n_2

    where the core rises by ΔT_0 · (I / I_r)².
    """
    return exp(AGEING_PER_K * (air_c - rated_c) + LN2 * (core_rise_k - rated_rise_k) / rise_halving_k)


@formula
def film_ageing(core_c: float, rated_c: float) -> float:
    """Return the rated hours used in one hour, at rated voltage.

    The life is L = L_r · 2^((T_r − T_core) / 10) · (V / V_r)^−n_2.
    """
    return exp(AGEING_PER_K * (core_c - rated_c))
