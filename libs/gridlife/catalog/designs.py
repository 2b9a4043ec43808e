"""A design has a source of power, stages on heat sinks, capacitor banks, and a rule for what must keep working."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridlife.catalog.parts import Capacitor, FilmCapacitor, Foster, PowerCurve, Semiconductor
from gridlife.core.errors import suggestion
from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.core.schema import Count, Model, NonNegative, Positive
from gridlife.fatigue.models import FatigueChoice

Rise = Annotated[float, Field(ge=0, le=100)]
Topology = Literal["two-level", "chb", "npc", "fcc"]
MAX_THREE_PHASE_MODULATION = 2 / math.sqrt(3)


class PvSource(Model):
    """This is an array. It takes horizontal irradiance unless it has a tilt."""

    kind: Literal["pv"]
    array_kw: Positive
    temp_coefficient_per_k: Annotated[float, Field(ge=-0.01, le=0)] = -0.004
    noct_c: Annotated[float, Field(ge=20, le=80)] = 45.0
    tilt_deg: Annotated[float, Field(ge=0, le=90)] | None = None
    #: Clockwise from north. With none, the array faces the equator.
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    albedo: Annotated[float, Field(ge=0, le=1)] = 0.25
    #: The converter's output over the array's, below the rating.
    efficiency: Annotated[float, Field(ge=0.5, le=1)] = 1.0


class WindSource(Model):
    """This is a turbine, with three speeds that fix a quadratic curve, or a `power_curve` of (m/s, kW) points."""

    kind: Literal["wind"]
    hub_height_m: Annotated[float, Field(gt=0, le=400)]
    shear_exponent: Annotated[float, Field(ge=0, le=1)] = 1 / 7
    cut_in_m_s: NonNegative = 4.0
    rated_m_s: Positive = 12.0
    cut_out_m_s: Positive = 25.0
    power_curve: PowerCurve | None = None

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s < self.cut_out_m_s:
            raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s must rise in that order")
        return self


class HeatSink(Foster):
    """This network runs from the sink to its coolant, and is heated by every device on the sink."""

    #: The coolant, air or water, over the outdoor air.
    coolant_rise_k: Rise = 0.0


class FittedTemperature(Model):
    """A sensor's temperature is `air_factor` times the air's, plus `offset_k`, plus a rise through each of some lags.

    With p the power over `at_kw`, each lag settles at running_k + linear_k · p + square_k · p², or 0 when off.
    """

    at_kw: Positive
    air_factor: Annotated[float, Field(ge=0, le=2)]
    offset_k: float
    #: Rows of the time constant in seconds, running_k, linear_k and square_k.
    lags: Annotated[tuple[tuple[Positive, float, float, float], ...], Field(max_length=MAX_FOSTER_TERMS)]


class _Stage(Model):
    #: The switch: an IGBT or a MOSFET. A bridge of MOSFETs needs no diode.
    igbt: Semiconductor
    diode: Semiconductor | None = None
    switching_hz: Positive
    heat_sink: str
    #: Devices in parallel at each position (for a boost, legs), sharing the current equally.
    parallel: Count = 1

    @model_validator(mode="after")
    def _right_kinds(self) -> Self:
        if self.igbt.kind == "diode" or (self.diode and self.diode.kind != "diode"):
            raise ValueError("igbt must name a part of kind igbt or mosfet, and diode one of kind diode")
        if self.diode is None and (self.igbt.kind == "igbt" or isinstance(self, Boost)):
            raise ValueError("diode: this key is required, unless the stage is a bridge of MOSFETs")
        return self

    @property
    def parts(self) -> list[Semiconductor]:
        return [self.igbt, self.diode] if self.diode else [self.igbt]


class Inductor(Model):
    """There is one in each leg. Only failure rates use it."""

    resistance_ohm: Positive
    surface_cm2: Positive


class Boost(_Stage):
    """These legs boost a steady input voltage to the DC link."""

    kind: Literal["boost"]
    input_voltage_v: Positive
    inductor: Inductor | None = None

    @property
    def devices(self) -> int:
        return self.parallel


class GridBridge(_Stage):
    """This is a two-level bridge at unity power factor. Beside a rotor bridge it carries the rotor's power only."""

    kind: Literal["grid_bridge"]
    phases: Literal[1, 3] = 3

    @property
    def devices(self) -> int:
        return (6 if self.phases == 3 else 4) * self.parallel


class RotorBridge(_Stage):
    """This is the bridge on the rotor of a doubly fed generator, with the machine's own values."""

    kind: Literal["rotor_bridge"]
    synchronous_rpm: Positive
    min_rpm: Positive
    max_rpm: Positive
    #: The share of rated power at which the rotor reaches max_rpm.
    max_rpm_power_pu: Annotated[float, Field(gt=0, le=1)] = 1.0
    mutual_inductance_mh: Positive
    stator_leakage_mh: Positive
    rotor_leakage_mh: Positive
    #: Stator turns over rotor turns.
    turns_ratio: Positive

    @property
    def devices(self) -> int:
        return 6 * self.parallel

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if self.min_rpm > self.max_rpm:
            raise ValueError("min_rpm is above max_rpm")
        return self


class GeneratorBridge(_Stage):
    """This is the bridge on a permanent-magnet generator.

    Speed goes with the cube root of power, and voltage with speed.
    """

    kind: Literal["generator_bridge"]
    #: RMS between lines, and the frequency, at rated power.
    rated_voltage_v: Positive
    rated_hz: Positive
    min_speed_pu: Annotated[float, Field(gt=0, le=1)]

    @property
    def devices(self) -> int:
        return 6 * self.parallel

    @property
    def peak_v(self) -> float:
        return self.rated_voltage_v * math.sqrt(2 / 3)


class DcLink(Model):
    """This is a bank across the DC link, which takes the ripple of every stage."""

    kind: Literal["dc_link"]
    part: Capacitor
    series: Count = 1
    parallel: Count = 1

    @property
    def devices(self) -> int:
        return self.series * self.parallel


class AcFilter(Model):
    """These film capacitors lie across the grid, as three branches in delta or star, or as one on a single phase."""

    kind: Literal["ac_filter"]
    part: FilmCapacitor
    connection: Literal["delta", "star", "single"]
    parallel: Count = 1
    #: RMS at the switching frequency in each branch. It hardly changes with load.
    switching_ripple_a: NonNegative = 0.0

    @property
    def devices(self) -> int:
        return self.parallel * (1 if self.connection == "single" else 3)


Stage = Annotated[Boost | GridBridge | RotorBridge | GeneratorBridge, Field(discriminator="kind")]
Bank = Annotated[DcLink | AcFilter, Field(discriminator="kind")]


class Design(Model):
    """This is a converter.

    Its parts are named `<stage>_igbt`, `_mosfet` and `_diode`, and after each capacitor bank.
    """

    description: str = ""
    #: Where power is clipped. For a turbine, the turbine's rating.
    rated_power_kw: Positive
    source: Annotated[PvSource | WindSource, Field(discriminator="kind")]
    dc_link_v: Positive
    #: RMS, between lines for three phases.
    grid_voltage_v: Positive | None = None
    grid_hz: Positive = 50.0
    #: The air around the capacitors over the outdoor air: at no load, and what full load adds.
    cabinet_rise_k: Rise = 0.0
    cabinet_load_rise_k: Rise = 0.0
    #: Multiplies the heat sinks' resistance and time constants; above 1 for a clogged filter or a weak fan.
    heat_sink_factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    heat_sinks: dict[str, HeatSink]
    stages: Annotated[dict[str, Stage], Field(min_length=1)]
    capacitors: dict[str, Bank] = Field(default_factory=dict)
    #: If given, only these parts are assessed, in these numbers.
    critical_parts: Annotated[dict[str, Count], Field(min_length=1)] | None = None
    #: How many of a part may fail before the module does.
    spares: dict[str, Count] = Field(default_factory=dict)
    #: Copies of the stages and banks that share the power, and how many must work (by default, all).
    modules: Count = 1
    modules_needed: Count | None = None
    #: Sets how many devices each bridge has for random failures. Losses and wear are those of two levels.
    topology: Topology = "two-level"
    #: A published model for all its semiconductors, in place of those that the parts give.
    fatigue_model: FatigueChoice = "parts"
    #: From `fit_thermal`. The first stands for every heat sink, and the second for the cabinet's rises.
    measured_heat_sink: FittedTemperature | None = None
    measured_cabinet: FittedTemperature | None = None

    def under(self, model: FatigueChoice) -> "Design":
        """Return this design with that fatigue model in each of its semiconductors."""
        if model == "parts":
            return self
        stages = {}
        for name, stage in self.stages.items():
            diode = stage.diode.under(model) if stage.diode else None
            stages[name] = stage.model_copy(update={"igbt": stage.igbt.under(model), "diode": diode})
        return self.model_copy(update={"stages": stages})

    def part_counts(self) -> dict[str, int]:
        """Return the number of each assessed part in one module."""
        counts = self._all_part_counts()
        if self.critical_parts is None:
            return counts
        return {name: self.critical_parts[name] for name in counts if name in self.critical_parts}

    def _all_part_counts(self) -> dict[str, int]:
        switches = {f"{name}_{part.kind}": s.devices for name, s in self.stages.items() for part in s.parts}
        clash = switches.keys() & self.capacitors.keys()
        if clash:
            raise ValueError(f"capacitors: {min(clash)!r} is already the name of a semiconductor")
        return switches | {name: bank.devices for name, bank in self.capacitors.items()}

    def grid_peak_v(self, phases: int) -> float:
        """Return the peak of the phase voltage."""
        if self.grid_voltage_v is None:
            raise ValueError("grid_voltage_v is required with a bridge or an AC filter")
        return self.grid_voltage_v * math.sqrt(2 / phases)

    def grid_modulation(self, phases: int) -> float:
        """Return the modulation index.

        A three-phase leg swings about the link's midpoint, and a full bridge uses the whole link.
        """
        return self.grid_peak_v(phases) / self.dc_link_v * (2 if phases == 3 else 1)

    @model_validator(mode="after")
    def _circuit_works(self) -> Self:
        for name, stage in self.stages.items():
            if stage.heat_sink not in self.heat_sinks:
                mend = suggestion(stage.heat_sink, self.heat_sinks)
                raise ValueError(f"stages.{name}: no heat sink {stage.heat_sink!r}. {mend}")
            if isinstance(stage, Boost) and stage.input_voltage_v >= self.dc_link_v:
                raise ValueError(f"stages.{name}: a boost needs input_voltage_v below dc_link_v")
            if isinstance(stage, GridBridge):
                limit = MAX_THREE_PHASE_MODULATION if stage.phases == 3 else 1
                if self.grid_modulation(stage.phases) > limit:
                    raise ValueError(f"stages.{name}: dc_link_v is too low to make grid_voltage_v")
            if isinstance(stage, GeneratorBridge) and 2 * stage.peak_v > MAX_THREE_PHASE_MODULATION * self.dc_link_v:
                raise ValueError(f"stages.{name}: dc_link_v is too low for rated_voltage_v")
        rotors = sum(isinstance(stage, RotorBridge | GeneratorBridge) for stage in self.stages.values())
        kinds = [bank.kind for bank in self.capacitors.values()]
        if rotors > 1 or kinds.count("dc_link") > 1:
            raise ValueError("a design has at most one rotor_bridge or generator_bridge, and one dc_link bank")
        if rotors or "ac_filter" in kinds:
            self.grid_peak_v(3)
        return self

    @model_validator(mode="after")
    def _diagram_works(self) -> Self:
        known = self._all_part_counts()
        for name in self.critical_parts or ():
            if name not in known:
                raise ValueError(f"critical_parts: no part {name!r}. {suggestion(name, known)}")
        counts = self.part_counts()
        for name, spares in self.spares.items():
            if name not in counts:
                raise ValueError(f"spares: no assessed part {name!r}. {suggestion(name, counts)}")
            if spares >= counts[name]:
                raise ValueError(f"spares: {name} has only {counts[name]} parts")
        if (self.modules_needed or 1) > self.modules:
            raise ValueError("modules_needed is above modules")
        return self
