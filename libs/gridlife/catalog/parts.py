"""Parts, as their datasheets describe them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.core.schema import Model, NonNegative, Positive
from gridlife.fatigue.models import FatigueModel
from gridlife.lifedata.spread import Spread

Terms = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_FOSTER_TERMS)]


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
        raise ValueError("the first value of each pair must rise from pair to pair")
    return points


EsrCurve = Annotated[tuple[tuple[Positive, Positive], ...], Field(min_length=1), AfterValidator(_rising)]
PowerCurve = Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(min_length=2), AfterValidator(_rising)]


class Foster(Model):
    """A Foster network: a resistance and a time constant for each term."""

    resistance_k_w: Terms
    time_constant_s: Terms

    @model_validator(mode="after")
    def _pairs_up(self) -> Self:
        if len(self.resistance_k_w) != len(self.time_constant_s):
            raise ValueError("resistance_k_w and time_constant_s need the same number of terms")
        return self


class Semiconductor(Model):
    """An IGBT or a diode. A MOSFET is an `igbt` with no threshold voltage."""

    kind: Literal["igbt", "diode"]
    description: str = ""
    threshold_v: NonNegative
    slope_ohm: NonNegative
    #: E_on + E_off, or a diode's E_rr, at the reference voltage and current.
    switching_energy_mj: NonNegative
    reference_voltage_v: Positive
    reference_current_a: Positive
    #: From the junction to the heat sink.
    thermal: Foster
    max_junction_c: Positive
    fatigue: FatigueModel
    spread: Spread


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
    """An electrolytic capacitor. Its rated temperature is that of the air, and its rated ripple is at 100 Hz."""

    kind: Literal["aluminium_capacitor"]
    rated_core_rise_k: Positive
    core_rise_halving_k: Positive


class FilmCapacitor(_Capacitor):
    """A metallised film capacitor. Its rated temperature is that of the core."""

    kind: Literal["film_capacitor"]
    esr_ohm: NonNegative
    tan_delta: NonNegative
    thermal_resistance_k_w: Positive


Capacitor = Annotated[AluminiumCapacitor | FilmCapacitor, Field(discriminator="kind")]
Part = Annotated[Semiconductor | AluminiumCapacitor | FilmCapacitor, Field(discriminator="kind")]
