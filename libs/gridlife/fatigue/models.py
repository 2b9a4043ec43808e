"""Cycles to failure of a power semiconductor.

Both models take one form, so that one compiled loop serves them:

    ln N_f = ln A − b · ln ΔT + E / (T + T_0) − c · ln t_on
"""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from gridlife.core.compiled import formula
from gridlife.core.schema import Model, NonNegative, Positive

BOLTZMANN_EV_K = 8.617333262e-5


class PowerLaw(NamedTuple):
    """The constants of the common form."""

    log_coefficient: float
    swing_exponent: float
    activation_k: float
    kelvin_offset: float
    heating_exponent: float


@formula
def log_cycles_to_failure(law: PowerLaw, log_swing_k: float, temperature_c: float, log_heating_s: float) -> float:
    """ln N_f for a swing at a temperature, heated for a time. Logarithms, since callers have them at hand."""
    arrhenius = law.activation_k / (temperature_c + law.kelvin_offset)
    return law.log_coefficient - law.swing_exponent * log_swing_k + arrhenius - law.heating_exponent * log_heating_s


class Bayerer(Model):
    """Bond-wire lift-off: N_f = K · ΔT^−4.416 · exp(1285 / (T + 273)) · t_on^−0.463 · I^−0.716 · V^−0.761 · D^−0.5.

    ΔT in K, T in °C, t_on in s, I in A a bond wire, V in hundreds of volts, D in µm. The constants are those of
    Sandelic et al. 2022, Table II. The fitted ranges are the ones commonly quoted for the model.
    """

    kind: Literal["bayerer"]
    bond_current_a: Positive
    blocking_voltage_v: Positive
    bond_diameter_um: Positive
    coefficient: Positive = 2.03e14
    swing_exponent: Positive = 4.416
    activation_k: NonNegative = 1285.0
    heating_exponent: NonNegative = 0.463
    fitted_swing_k: tuple[NonNegative, Positive] = (45.0, 150.0)
    fitted_heating_s: tuple[NonNegative, Positive] = (1.0, 15.0)

    def law(self) -> PowerLaw:
        package = self.bond_current_a**-0.716 * (self.blocking_voltage_v / 100) ** -0.761 * self.bond_diameter_um**-0.5
        return PowerLaw(
            math.log(self.coefficient * package), self.swing_exponent, self.activation_k, 273.0, self.heating_exponent
        )


class CoffinManson(Model):
    """N_f = A · ΔT^−n · exp(E_a / (k_B · T)), with ΔT and T in K. With no E_a, temperature plays no part."""

    kind: Literal["coffin_manson"]
    coefficient: Positive
    swing_exponent: Positive
    activation_ev: NonNegative = 0.0
    fitted_swing_k: tuple[NonNegative, Positive] = (0.0, 1e3)
    fitted_heating_s: tuple[NonNegative, Positive] = (0.0, 1e12)

    def law(self) -> PowerLaw:
        return PowerLaw(
            math.log(self.coefficient), self.swing_exponent, self.activation_ev / BOLTZMANN_EV_K, 273.15, 0.0
        )


FatigueModel = Annotated[Bayerer | CoffinManson, Field(discriminator="kind")]
