"""Model the steady state of a doubly fed induction generator, lossless and at unity stator power factor."""

import math
from typing import NamedTuple

from gridlife.core.compiled import exp, formula, log


class Machine(NamedTuple):
    """Speeds are per unit of synchronous; reactances are at the grid frequency, referred to the stator."""

    slowest_pu: float
    fastest_pu: float
    fastest_from_w: float
    stator_peak_v: float
    mutual_ohm: float
    stator_ohm: float
    rotor_ohm: float
    turns_ratio: float


@formula
def slip(machine: Machine, power_w: float) -> float:
    """Return s = 1 − n / n_sync. At the best tip-speed ratio n goes with the cube root of power, within its range."""
    tracking_pu = machine.fastest_pu * exp(log(power_w / machine.fastest_from_w) / 3)
    return 1 - min(max(tracking_pu, machine.slowest_pu), machine.fastest_pu)


@formula
def rotor_power_w(power_w: float, slip: float) -> float:
    """Return what the rotor delivers to the grid, −s · P / (1 − s). It is negative below synchronous speed."""
    return -slip * power_w / (1 - slip)


@formula
def rotor_peaks(machine: Machine, power_w: float, slip: float) -> tuple[float, float]:
    """Return the peak phase current (A) and voltage (V) at the rotor's terminals. The rotor magnetises the machine."""
    stator_a = power_w / (1 - slip) / (1.5 * machine.stator_peak_v)
    torque_a = machine.stator_ohm / machine.mutual_ohm * stator_a
    magnetising_a = machine.stator_peak_v / machine.mutual_ohm
    transient_ohm = machine.rotor_ohm - machine.mutual_ohm**2 / machine.stator_ohm
    induced_v = machine.mutual_ohm / machine.stator_ohm * machine.stator_peak_v + transient_ohm * magnetising_a
    current_a = machine.turns_ratio * math.sqrt(torque_a**2 + magnetising_a**2)
    voltage_v = abs(slip) * math.sqrt(induced_v**2 + (transient_ohm * torque_a) ** 2) / machine.turns_ratio
    return current_a, voltage_v
