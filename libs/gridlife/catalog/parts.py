"""These models hold parts as their datasheets describe them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.core.schema import Model, NonNegative, Positive
from gridlife.fatigue.models import An21001, Cips2008, FatigueChoice, FatigueModel
from gridlife.lifedata.spread import Spread

SWITCH_KINDS = ("igbt", "diode", "mosfet")
Terms = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_FOSTER_TERMS)]


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
        raise ValueError("the first value of each pair must rise from pair to pair")
    return points


EsrCurve = Annotated[tuple[tuple[Positive, Positive], ...], Field(min_length=1), AfterValidator(_rising)]
PowerCurve = Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(min_length=2), AfterValidator(_rising)]


class Foster(Model):
    """A Foster network has a resistance and a time constant for each term."""

    resistance_k_w: Terms
    time_constant_s: Terms

    @model_validator(mode="after")
    def _pairs_up(self) -> Self:
        if len(self.resistance_k_w) != len(self.time_constant_s):
            raise ValueError("resistance_k_w and time_constant_s need the same number of terms")
        return self


class Semiconductor(Model):
    """This is an IGBT, a diode or a SiC MOSFET.

    In a bridge, a MOSFET's channel carries the current in both directions.
    """

    kind: Literal["igbt", "diode", "mosfet"]
    description: str = ""
    threshold_v: NonNegative
    slope_ohm: NonNegative
    #: E_on + E_off, or a diode's E_rr, at the reference voltage and current.
    switching_energy_mj: NonNegative
    reference_voltage_v: Positive
    reference_current_a: Positive
    #: The shares of that energy that do not change with the current, and that go with its square. The rest is linear.
    switching_fixed_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    switching_square_share: Annotated[float, Field(ge=-1, le=2)] = 0.0
    #: From the junction to the heat sink.
    thermal: Foster
    max_junction_c: Positive
    fatigue: FatigueModel
    spread: Spread

    def under(self, model: FatigueChoice) -> "Semiconductor":
        """Return this part with a published fatigue model in place of its own."""
        if model in ("parts", self.fatigue.kind):
            return self
        voltage_v = getattr(self.fatigue, "blocking_voltage_v", 2 * self.reference_voltage_v)
        if model == "cips_2008":
            bonds = {name: value for name, value in self.fatigue if name.startswith("bond_")}
            return self.model_copy(update={"fatigue": Cips2008(kind=model, blocking_voltage_v=voltage_v, **bonds)})
        fatigue = An21001(kind="an_21_001", chip_factor=chip_factor(self.kind, voltage_v))
        return self.model_copy(update={"fatigue": fatigue})


def chip_factor(kind: str, blocking_voltage_v: float) -> float:
    """Return AN 21-001's factor f, which is lower for the thicker or stiffer chip."""
    if kind == "mosfet":
        return 0.33
    if kind == "igbt" and blocking_voltage_v <= 1200:
        return 1.0
    return 0.65


class _Capacitor(Model):
    description: str = ""
    capacitance_uf: Positive
    rated_life_h: Positive
    rated_temperature_c: Positive
    rated_voltage_v: Positive
    rated_ripple_a: Positive
    voltage_exponent: NonNegative
    voltage_floor_pu: Annotated[float, Field(ge=0, le=1)] = 0.6
    #: (Hz, ESR in any unit): only its ratio to the value at 100 Hz is used.
    esr_curve: EsrCurve = ((100.0, 1.0),)
    spread: Spread


class AluminiumCapacitor(_Capacitor):
    """This is an electrolytic capacitor.

    Its rated temperature is that of the air, and its rated ripple is at 100 Hz.
    """

    kind: Literal["aluminium_capacitor"]
    rated_core_rise_k: Positive
    core_rise_halving_k: Positive


class FilmCapacitor(_Capacitor):
    """This is a metallised film capacitor. Its rated temperature is that of the core."""

    kind: Literal["film_capacitor"]
    esr_ohm: NonNegative
    tan_delta: NonNegative
    thermal_resistance_k_w: Positive


Capacitor = Annotated[AluminiumCapacitor | FilmCapacitor, Field(discriminator="kind")]
Part = Annotated[Semiconductor | AluminiumCapacitor | FilmCapacitor, Field(discriminator="kind")]
