"""Model semiconductor losses, averaged over a fundamental period, and the ripple that stages put on the DC link.

Device values are taken at the hot junction temperature of the datasheet and do not vary with temperature.
"""

import math
from typing import NamedTuple

from gridlife.core.compiled import formula


class LossModel(NamedTuple):
    """This is a device in its circuit.

    Switching a current I loses switching_w + switching_v · I + switching_ohm · I².
    """

    threshold_v: float
    slope_ohm: float
    switching_v: float
    switching_w: float = 0.0
    switching_ohm: float = 0.0
    #: 1 for a MOSFET, whose channel also carries the current that a diode would.
    is_two_way: float = 0.0


@formula
def bridge_loss_w(device: LossModel, peak_current_a: float, active_modulation: float) -> float:
    """Return the loss of one device of a two-level bridge under sinusoidal PWM (Zhang et al. 2021, equations 5 to 8).

    `active_modulation` is M · cos φ for the IGBT and its negative for the diode. M · cos φ is positive when
    power flows from the DC link to the AC side.
    """
    modulation = active_modulation * (1 - device.is_two_way)
    halves = 1 + device.is_two_way
    threshold_v = device.threshold_v * (halves / (2 * math.pi) + modulation / 8) + device.switching_v / math.pi
    slope_ohm = device.slope_ohm * (halves / 8 + modulation / (3 * math.pi)) + device.switching_ohm / 4
    fixed_w = device.switching_w / 2 if peak_current_a > 0 else 0.0
    return fixed_w + peak_current_a * (threshold_v + peak_current_a * slope_ohm)


@formula
def boost_loss_w(device: LossModel, current_a: float, duty: float) -> float:
    """Return the loss of a boost leg's device that conducts for the share `duty`.

    It is duty · (V_0·I + r·I²), plus switching.
    """
    threshold_v = duty * device.threshold_v + device.switching_v
    slope_ohm = duty * device.slope_ohm + device.switching_ohm
    return (device.switching_w if current_a > 0 else 0.0) + current_a * (threshold_v + slope_ohm * current_a)


@formula
def three_phase_ripple_a2(peak_current_a: float, modulation: float, active_modulation: float) -> float:
    """Return the mean square of a three-phase bridge's DC-side current about its mean.

    I² = Î² · M · (√3 / 4π + cos²φ · (√3 / π − 9M / 16)), which holds up to M = 2 / √3.
    """
    power_factor_2 = (active_modulation / max(modulation, 1e-9)) ** 2
    in_phase = math.sqrt(3) / math.pi - 9 * modulation / 16
    return peak_current_a**2 * modulation * (math.sqrt(3) / (4 * math.pi) + power_factor_2 * in_phase)


@formula
def single_phase_ripple_a2(peak_current_a: float, modulation: float) -> float:
    """Return the mean square of a unipolar full bridge's ripple at the switching frequency, at unity power factor.

    I² = Î² · (4M / 3π − 3M² / 8). The part at twice the line frequency, P² / (2 · V_dc²), comes on top.
    """
    return peak_current_a**2 * modulation * (4 / (3 * math.pi) - 3 * modulation / 8)


@formula
def boost_ripple_a2(current_a: float, duty: float) -> float:
    """Return the mean square of a boost leg's diode current about its mean: I² · D · (1 − D)."""
    return current_a**2 * duty * (1 - duty)
