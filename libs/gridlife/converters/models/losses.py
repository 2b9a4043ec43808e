"""Semiconductor losses, averaged over a fundamental period, and the ripple that stages put on the DC link.

Device values are taken at the hot junction temperature of the datasheet and do not vary with temperature.
"""

import math
from typing import NamedTuple

from gridlife.core.compiled import formula


class LossModel(NamedTuple):
    """A device in its circuit. Switching loss goes with current, like a voltage of f · E · V / (V_ref · I_ref)."""

    threshold_v: float
    slope_ohm: float
    switching_v: float


@formula
def bridge_loss_w(device: LossModel, peak_current_a: float, active_modulation: float) -> float:
    """One device of a two-level bridge under sinusoidal PWM (Zhang et al. 2021, equations 5 to 8).

    `active_modulation` is M · cos φ for the IGBT and its negative for the diode. M · cos φ is positive when
    power flows from the DC link to the AC side.
    """
    threshold_v = device.threshold_v * (1 / (2 * math.pi) + active_modulation / 8)
    slope_ohm = device.slope_ohm * (1 / 8 + active_modulation / (3 * math.pi))
    return peak_current_a * (threshold_v + peak_current_a * slope_ohm + device.switching_v / math.pi)


@formula
def boost_loss_w(device: LossModel, current_a: float, duty: float) -> float:
    """One device of a boost leg that conducts for the share `duty`: duty · (V_0·I + r·I²) plus switching."""
    return current_a * (duty * (device.threshold_v + device.slope_ohm * current_a) + device.switching_v)


@formula
def three_phase_ripple_a2(peak_current_a: float, modulation: float, active_modulation: float) -> float:
    """The mean square of a three-phase bridge's DC-side current about its mean.

    I² = Î² · M · (√3 / 4π + cos²φ · (√3 / π − 9M / 16)), which holds up to M = 2 / √3.
    """
    power_factor_2 = (active_modulation / max(modulation, 1e-9)) ** 2
    in_phase = math.sqrt(3) / math.pi - 9 * modulation / 16
    return peak_current_a**2 * modulation * (math.sqrt(3) / (4 * math.pi) + power_factor_2 * in_phase)


@formula
def single_phase_ripple_a2(peak_current_a: float, modulation: float) -> float:
    """The switching-frequency part of the same for a unipolar full bridge at unity power factor.

    I² = Î² · (4M / 3π − 3M² / 8). The part at twice the line frequency, P² / (2 · V_dc²), comes on top.
    """
    return peak_current_a**2 * modulation * (4 / (3 * math.pi) - 3 * modulation / 8)


@formula
def boost_ripple_a2(current_a: float, duty: float) -> float:
    """The mean square of a boost leg's diode current about its mean: I² · D · (1 − D)."""
    return current_a**2 * duty * (1 - duty)
