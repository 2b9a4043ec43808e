"""Model the power that weather puts through a converter."""

from typing import NamedTuple

from gridlife.core.compiled import formula


@formula
def pv_cell_temperature_c(irradiance_w_m2: float, temp_air_c: float, noct_c: float) -> float:
    """Return the cell's temperature by Ross's model: T_cell = T_air + (NOCT − 20) · S / 800."""
    return temp_air_c + (noct_c - 20) / 800 * irradiance_w_m2


@formula
def pv_power_w(irradiance_w_m2: float, temp_cell_c: float, array_w: float, temp_coefficient_per_k: float) -> float:
    """Return P = P_stc · S / 1000 · (1 + γ · (T_cell − 25)), before the converter clips it."""
    return array_w / 1000 * irradiance_w_m2 * (1 + temp_coefficient_per_k * (temp_cell_c - 25))


def shear_factor(measured_at_m: float, hub_height_m: float, exponent: float) -> float:
    """Return the wind speed at the hub over that at the mast, by the power law (h_hub / h)^α."""
    return float((hub_height_m / measured_at_m) ** exponent)


class WindCurve(NamedTuple):
    """The output per unit is 0 below cut-in and from cut-out, a + b·v + c·v² up to rated speed, then 1."""

    cut_in_m_s: float
    rated_m_s: float
    cut_out_m_s: float
    a: float
    b: float
    c: float


def wind_curve(cut_in_m_s: float, rated_m_s: float, cut_out_m_s: float) -> WindCurve:
    """Return the quadratic that is 0 at cut-in, 1 at rated speed and on the cubic law midway (Zhang et al. 2021)."""
    midway = ((cut_in_m_s + rated_m_s) / (2 * rated_m_s)) ** 3
    span = (cut_in_m_s - rated_m_s) ** 2
    a = (cut_in_m_s * (cut_in_m_s + rated_m_s) - 4 * cut_in_m_s * rated_m_s * midway) / span
    b = (4 * (cut_in_m_s + rated_m_s) * midway - (3 * cut_in_m_s + rated_m_s)) / span
    return WindCurve(cut_in_m_s, rated_m_s, cut_out_m_s, a, b, (2 - 4 * midway) / span)


@formula
def wind_power_pu(speed_m_s: float, curve: WindCurve) -> float:
    """Return a turbine's output as a share of its rating. The quadratic can dip below zero, and is clipped."""
    rising = max(curve.a + speed_m_s * (curve.b + speed_m_s * curve.c), 0.0)
    running = (speed_m_s > curve.cut_in_m_s) & (speed_m_s < curve.cut_out_m_s)
    return (1.0 if speed_m_s >= curve.rated_m_s else rising) if running else 0.0
