"""Model random failures in the manner of FIDES, as Zhang et al. 2021 use it. A FIT is one failure in 10⁹ hours.

The paper gives no base rates. These are from secondary sources on FIDES, and not from the guide.
"""

from typing import Literal

import numpy as np

from gridlife.core.arrays import Floats

ThermalFactor = Literal["fides", "paper"]

#: By kind of device, the thermal base rate and the activation energy in eV.
THERMAL = {
    "igbt": (0.3021, 0.7),
    "mosfet": (0.3021, 0.7),  # assumed to be as an IGBT
    "diode": (0.1574, 0.7),
    "aluminium_capacitor": (0.21, 0.40),
    "film_capacitor": (0.02, 0.65),
    "inductor": (0.05, 0.15),
}
#: Of a screwed-down package.
CASE_FIT = 0.03333
SOLDER_FIT = 0.16665
_PAPER_ACTIVATION_K = {"igbt": 1925.0, "mosfet": 1925.0, "diode": 3091.0}
#: IGBTs, diodes and capacitors in one three-level bridge (the paper's Table II).
TOPOLOGIES = {"chb": (12, 12, 3), "npc": (12, 18, 2), "fcc": (12, 12, 9)}
_CM2_PER_IN2 = 6.4516


def thermal_fit(kind: str, temperature_c: Floats, is_on: Floats, factor: ThermalFactor) -> Floats:
    """Return a device's thermal failure rate.

    In FIDES it is λ₀ · exp(11604 · E_a · (1/293 − 1/T)) while on.
    In the paper, a semiconductor's is λ₀ · exp(B · (1/298 − 1/T)), on or off.
    """
    base_fit, activation_ev = THERMAL[kind]
    if factor == "paper" and kind in _PAPER_ACTIVATION_K:
        return np.asarray(base_fit * np.exp(_PAPER_ACTIVATION_K[kind] * (1 / 298 - 1 / (temperature_c + 273))))
    return np.asarray(is_on * base_fit * np.exp(11604 * activation_ev * (1 / 293 - 1 / (temperature_c + 273))))


def cycling_fit(swing_k: Floats, highest_c: Floats, cycles_per_h: float, cycle_h: float) -> Floats:
    """Return the failure rate from thermal cycling.

        (12 N / t) · X · (λ_case · (ΔT/20)⁴ + λ_solder · (min(θ, 2)/2)^⅓ · (ΔT/20)^1.9)

    X = exp(1414 · (1/313 − 1/T_max)), for N cycles of θ hours in t hours.
    """
    case = (swing_k / 20) ** 4
    solder = (min(cycle_h, 2) / 2) ** (1 / 3) * (swing_k / 20) ** 1.9
    heat = np.exp(1414 * (1 / 313 - 1 / (highest_c + 273)))
    return np.asarray(12 * cycles_per_h * heat * (CASE_FIT * case + SOLDER_FIT * solder))


def inductor_hot_spot_c(around_c: Floats, current_a: Floats, resistance_ohm: float, surface_cm2: float) -> Floats:
    """Return T = T_C + 1.1 · 125 · I²R / A, with A taken in square inches (the paper's equations 22 to 24)."""
    return around_c + 1.1 * 125 * current_a**2 * resistance_ohm / (surface_cm2 / _CM2_PER_IN2)
