"""Model the cycles to failure of a power semiconductor.

All models take one form, so that one compiled loop serves them. Only AN 21-001 has C and the last term:

    ln N_f = ln A − b · ln ΔT + E / (T + T_0) + ln(C + t_on^−c) + exp(−(ΔT − ΔT_0) / 17) · ln(60 / ΔT)
"""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from gridlife.core.compiled import exp, formula, log
from gridlife.core.schema import Model, NonNegative, Positive

BOLTZMANN_EV_K = 8.617333262e-5
#: By package, AN 21-001's A_0, ΔT_0 in K, E_a in J, C and γ.
_PACKAGES = {
    "baseplate_soldered": (2.9e9, 40.0, 4.50e-20, 1.0, -0.75),
    "no_baseplate_soldered": (2.9e9, 40.0, 4.50e-20, 0.38, -0.7),
    "no_baseplate_sintered": (2.05e11, 38.0, 2.54e-20, 1.44, -1.21),
}
_LOG_60 = math.log(60)


class PowerLaw(NamedTuple):
    """These are the constants of the common form."""

    log_coefficient: float
    swing_exponent: float
    activation_k: float
    kelvin_offset: float
    heating_exponent: float
    #: C and ΔT_0. With no ΔT_0 there is no term for small swings.
    heating_offset: float = 0.0
    small_swing_k: float = 0.0


@formula
def swing_term(law: PowerLaw, log_swing_k: float, temperature_c: float) -> float:
    """Return the first three terms of ln N_f. It takes a logarithm, since callers have that at hand."""
    arrhenius = law.activation_k / (temperature_c + law.kelvin_offset)
    return law.log_coefficient - law.swing_exponent * log_swing_k + arrhenius


@formula
def heating_factor(law: PowerLaw, heating_s: float) -> float:
    """Return C + t_on^−c, by which N_f is multiplied."""
    return law.heating_offset + exp(-law.heating_exponent * log(heating_s))


@formula
def small_swing_term(law: PowerLaw, swing_k: float, log_swing_k: float) -> float:
    return exp((law.small_swing_k - swing_k) / 17) * (_LOG_60 - log_swing_k)


def cycles_to_failure(law: PowerLaw, swing_k: float, temperature_c: float, heating_s: float) -> float:
    """Return N_f for a swing at a temperature, heated for a time."""
    terms = swing_term(law, math.log(swing_k), float(temperature_c))
    if law.small_swing_k:
        terms += small_swing_term(law, float(swing_k), math.log(swing_k))
    return math.exp(terms) * heating_factor(law, float(heating_s))


class CycleRules(NamedTuple):
    """These are a model's limits on a cycle's heating time, and the share of the swing that lies under its mean."""

    heating_floor_s: float
    heating_cap_s: float
    swing_below_mean: float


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


class Cips2008(Model):
    """This has the same exponents, as Bayerer's co-author gives the model (Lutz, Schwabe, Zeng and Hein, EPE 2020).

    K is 9.3e14 and T is the cycle's minimum. Heating over 15 s counts as 15 s, and under 40 ms as 40 ms.
    """

    kind: Literal["cips_2008"]
    blocking_voltage_v: Positive
    bond_current_a: Positive = 10.0
    bond_diameter_um: Positive = 300.0
    coefficient: Positive = 9.3e14
    fitted_swing_k: tuple[NonNegative, Positive] = (43.0, 130.0)
    fitted_heating_s: tuple[NonNegative, Positive] = (1.0, 15.0)
    rules: ClassVar[CycleRules] = CycleRules(0.04, 15.0, 0.5)

    def law(self) -> PowerLaw:
        return Bayerer.model_validate(self.__dict__ | {"kind": "bayerer"}).law()


class An21001(Model):
    """Semikron Danfoss AN 21-001: N = A_0 · (60 / ΔT)^β · ΔT^−4.3 · exp(E_a / kT) · (C + t^γ) / (C + 2^γ) · f.

    β = exp(−(ΔT − ΔT_0) / 17), T is the cycle's mean in K, and t is held within the tested 0.04 to 60 s.
    """

    kind: Literal["an_21_001"]
    package: Literal["baseplate_soldered", "no_baseplate_soldered", "no_baseplate_sintered"] = "baseplate_soldered"
    #: f: 1 for IGBTs to 1200 V, 0.65 for 1700 V IGBTs and for diodes, 0.33 for SiC.
    chip_factor: Positive = 1.0
    #: The note's N is that at which 15 % have failed. This Weibull shape takes it to the 10 % of a B10 life.
    test_shape: Annotated[float, Field(ge=0.5, le=100)] = 3.0
    fitted_swing_k: tuple[NonNegative, Positive] = (30.0, 120.0)
    fitted_heating_s: tuple[NonNegative, Positive] = (0.04, 60.0)
    rules: ClassVar[CycleRules] = CycleRules(0.04, 60.0, 0.0)

    def law(self, failed_share: float = 0.1) -> PowerLaw:
        coefficient, small_swing_k, activation_j, offset, gamma = _PACKAGES[self.package]
        earlier = (math.log1p(-failed_share) / math.log1p(-0.15)) ** (1 / self.test_shape)
        log_coefficient = math.log(coefficient * self.chip_factor * earlier / (offset + 2**gamma))
        return PowerLaw(log_coefficient, 4.3, activation_j / 1.38e-23, 273.15, -gamma, offset, small_swing_k)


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


FatigueModel = Annotated[Bayerer | Cips2008 | An21001 | CoffinManson, Field(discriminator="kind")]
#: `parts` leaves each part the model that its own entry gives.
FatigueChoice = Literal["parts", "cips_2008", "an_21_001"]
