"""Turn a design into flat arrays of records, which is what compiled code can read."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridlife.catalog import designs
from gridlife.catalog.parts import AluminiumCapacitor, Foster, Semiconductor
from gridlife.converters.kernel.foster import RESISTANCE, TIME_CONSTANT
from gridlife.converters.models import capacitors, loading
from gridlife.converters.models.dfig import Machine
from gridlife.converters.models.losses import LossModel
from gridlife.converters.profile.mission_profile import Site
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Records
from gridlife.core.errors import InputError
from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.core.quantities import POWER, SECONDS_PER_HOUR
from gridlife.fatigue.models import CycleRules, PowerLaw

PV, WIND_CURVE, WIND_TABLE, MEASURED = range(4)
BOOST, GRID_BRIDGE, ROTOR_BRIDGE, GENERATOR_BRIDGE = range(4)
#: The height of a standard weather mast, used where a record does not give its own.
STANDARD_WIND_HEIGHT_M = 10.0


def _record(integers: str, floats: str, *more: Sequence[str]) -> np.dtype[np.void]:
    names = [*floats.split(), *(name for group in more for name in group)]
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in names])


SOURCE = _record(
    "kind",
    "rated_w array_w temp_coefficient_per_k noct_c shear modules dc_link_v grid_hz cabinet_rise_k cabinet_load_rise_k",
    loading.WindCurve._fields,
)
STAGE = _record(
    "kind sink phases", "parallel devices amps_per_w modulation duty ripple_weight rated_hz", Machine._fields
)
#: `part` is the row of the results, or -1 for a device that only heats its sink.
SWITCH = _record(
    "part terms",
    "max_c least_swing_k most_swing_k least_heating_s most_heating_s",
    LossModel._fields,
    PowerLaw._fields,
    CycleRules._fields,
)
#: The fitted temperatures of the heat sinks and of the cabinet.
FIT = _record("is_used terms", "per_w air_factor offset_k rise_factor")
FITTED_SINK = 0
FITTED_CABINET = 1
SINK = _record("terms", "coolant_rise_k")
#: The core rises by `steady_rise_k`, and by `rise_k_per_a2` for the bank's ripple referred to 100 Hz.
BANK = _record(
    "part is_aluminium on_dc_link",
    "life_s rated_c max_c rated_rise_k rise_halving_k steady_rise_k rise_k_per_a2 twice_line_a2_per_w2",
)


class Circuit(NamedTuple):
    """Stage k has the switches 2k (IGBT) and 2k + 1 (diode). Networks are the switches', then the sinks'."""

    source: Records
    power_table: Floats
    stages: Records
    switches: Records
    sinks: Records
    networks: Floats
    banks: Records
    fits: Records
    fit_lags: Floats


def build_circuit(design: designs.Design, site: Site, driver: str, choices: Choices) -> Circuit:
    rows = {name: row for row, name in enumerate(design.part_counts())}
    # The rotor bridge comes first, since it sets the power that the grid bridge carries.
    stages = sorted(design.stages.items(), key=lambda item: not isinstance(item[1], designs.RotorBridge))
    devices = [
        (rows.get(f"{name}_{part.kind}", -1) if part else -1, stage, part)
        for name, stage in stages
        for part in (stage.igbt, stage.diode)
    ]
    sinks = list(design.heat_sinks.values())
    networks = _networks([*((part or stage.igbt).thermal for _, stage, part in devices), *sinks])
    networks[len(devices) :] *= design.heat_sink_factor
    curve = getattr(design.source, "power_curve", None)
    return Circuit(
        _records(SOURCE, [_source(design, site, driver)]),
        np.ascontiguousarray(np.array(curve).T) if curve else np.zeros((2, 0)),
        _records(STAGE, [_stage(design, stage) for _, stage in stages]),
        _records(SWITCH, [_switch(design, *device, choices) for device in devices]),
        _records(SINK, [{"terms": len(s.resistance_k_w), "coolant_rise_k": s.coolant_rise_k} for s in sinks]),
        networks,
        _records(BANK, [_bank(design, rows[name], bank) for name, bank in design.capacitors.items() if name in rows]),
        *_fits(design),
    )


def _fits(design: designs.Design) -> tuple[Records, Floats]:
    fits = np.zeros(2, FIT)
    lags = np.zeros((2, MAX_FOSTER_TERMS, 4))
    for k, fit, factor in ((0, design.measured_heat_sink, design.heat_sink_factor), (1, design.measured_cabinet, 1)):
        if fit:
            fits[k] = (1, len(fit.lags), 1 / (1000 * fit.at_kw), fit.air_factor, fit.offset_k, factor)
            lags[k, : len(fit.lags)] = np.reshape(fit.lags, (-1, 4))
    return fits, lags


def _records(dtype: np.dtype[np.void], rows: Sequence[Mapping[str, float]]) -> Records:
    """Build an array of records. Fields that a kind does not use are zero."""
    return np.array([tuple([row.get(name, 0) for name in dtype.names or ()]) for row in rows], dtype)


def _networks(fosters: Sequence[Foster]) -> Floats:
    networks = np.zeros((len(fosters), 2, MAX_FOSTER_TERMS))
    for network, foster in zip(networks, fosters, strict=True):
        network[RESISTANCE, : len(foster.resistance_k_w)] = foster.resistance_k_w
        network[TIME_CONSTANT, : len(foster.time_constant_s)] = foster.time_constant_s
    return networks


def is_too_low(mast_m: float, source: designs.WindSource) -> bool:
    """Return whether the ground sets the wind at a mast.

    Wind at 2 m gives a large turbine a third too little output.
    """
    return mast_m < min(STANDARD_WIND_HEIGHT_M, source.hub_height_m / 4)


def _source(design: designs.Design, site: Site, driver: str) -> dict[str, float]:
    source = design.source
    common = {
        "rated_w": 1000 * design.rated_power_kw,
        "modules": design.modules,
        "dc_link_v": design.dc_link_v,
        "grid_hz": design.grid_hz,
    }
    if not design.measured_cabinet:
        common |= {"cabinet_rise_k": design.cabinet_rise_k, "cabinet_load_rise_k": design.cabinet_load_rise_k}
    if driver == POWER:
        return {**common, "kind": MEASURED}
    if isinstance(source, designs.PvSource):
        array = {"array_w": 1000 * source.array_kw * source.efficiency, "noct_c": source.noct_c}
        return {**common, **array, "kind": PV, "temp_coefficient_per_k": source.temp_coefficient_per_k}
    mast_m = site.wind_height_m or STANDARD_WIND_HEIGHT_M
    if is_too_low(mast_m, source):
        raise InputError(
            f"The wind was measured at {mast_m:g} m, which is too near the ground to give the wind at a hub of "
            f"{source.hub_height_m:g} m. Use wind from {STANDARD_WIND_HEIGHT_M:g} m or higher, best from near the hub."
        )
    return {
        **common,
        **loading.wind_curve(source.cut_in_m_s, source.rated_m_s, source.cut_out_m_s)._asdict(),
        "kind": WIND_TABLE if source.power_curve else WIND_CURVE,
        "shear": loading.shear_factor(mast_m, source.hub_height_m, source.shear_exponent),
    }


def _stage(design: designs.Design, stage: designs.Stage) -> dict[str, float]:
    """Return a stage's record. `amps_per_w` gives one module's whole current, before its parallel devices share it."""
    link = next((bank for bank in design.capacitors.values() if bank.kind == "dc_link"), None)
    common = {
        "sink": list(design.heat_sinks).index(stage.heat_sink),
        "parallel": stage.parallel,
        "devices": stage.devices,
        "ripple_weight": capacitors.esr_ratio(link.part.esr_curve, stage.switching_hz) if link else 0.0,
    }
    if isinstance(stage, designs.Boost):
        duty = 1 - stage.input_voltage_v / design.dc_link_v
        return {**common, "kind": BOOST, "amps_per_w": 1 / (stage.input_voltage_v * design.modules), "duty": duty}
    if isinstance(stage, designs.GridBridge):
        return {
            **common,
            "kind": GRID_BRIDGE,
            "phases": stage.phases,
            "amps_per_w": 2 / (stage.phases * design.grid_peak_v(stage.phases) * design.modules),
            "modulation": design.grid_modulation(stage.phases),
        }
    if isinstance(stage, designs.GeneratorBridge):
        return {
            **common,
            "kind": GENERATOR_BRIDGE,
            "amps_per_w": 2 / (3 * stage.peak_v * design.modules),
            "modulation": 2 * stage.peak_v / design.dc_link_v,
            "rated_hz": stage.rated_hz,
            "slowest_pu": stage.min_speed_pu,
            "fastest_from_w": 1000 * design.rated_power_kw,
        }
    ohm_per_mh = 2 * math.pi * design.grid_hz / 1000
    machine = Machine(
        slowest_pu=stage.min_rpm / stage.synchronous_rpm,
        fastest_pu=stage.max_rpm / stage.synchronous_rpm,
        fastest_from_w=stage.max_rpm_power_pu * 1000 * design.rated_power_kw,
        stator_peak_v=design.grid_peak_v(3),
        mutual_ohm=ohm_per_mh * stage.mutual_inductance_mh,
        stator_ohm=ohm_per_mh * (stage.mutual_inductance_mh + stage.stator_leakage_mh),
        rotor_ohm=ohm_per_mh * (stage.mutual_inductance_mh + stage.rotor_leakage_mh),
        turns_ratio=stage.turns_ratio,
    )
    return {**common, **machine._asdict(), "kind": ROTOR_BRIDGE}


def _switch(
    design: designs.Design, row: int, stage: designs.Stage, part: Semiconductor | None, choices: Choices
) -> dict[str, float]:
    if part is None:
        return {"part": -1}
    chosen = CycleRules(0.0, choices.heating_time_cap_s or 1e300, 0.5 if choices.cycle_temperature == "minimum" else 0)
    return {
        **part.fatigue.law()._asdict(),
        **getattr(part.fatigue, "rules", chosen)._asdict(),
        **_loss_model(design, stage, part)._asdict(),
        "part": row,
        "terms": len(part.thermal.resistance_k_w),
        "max_c": part.max_junction_c,
        "least_swing_k": part.fatigue.fitted_swing_k[0],
        "most_swing_k": part.fatigue.fitted_swing_k[1],
        "least_heating_s": part.fatigue.fitted_heating_s[0],
        "most_heating_s": part.fatigue.fitted_heating_s[1],
    }


def _loss_model(design: designs.Design, stage: designs.Stage, part: Semiconductor) -> LossModel:
    """Return a device's losses in its circuit.

    In a bridge of MOSFETs the channel conducts both ways, which leaves a diode only its recovery.
    """
    switching_w = stage.switching_hz * part.switching_energy_mj / 1000 * design.dc_link_v / part.reference_voltage_v
    fixed = part.switching_fixed_share
    square = part.switching_square_share
    current_a = part.reference_current_a
    linear_v = switching_w * (1 - fixed - square) / current_a
    switching = (linear_v, switching_w * fixed, switching_w * square / current_a**2)
    is_two_way = stage.igbt.kind == "mosfet" and not isinstance(stage, designs.Boost)
    if is_two_way and part.kind == "diode":
        return LossModel(0.0, 0.0, *switching)
    return LossModel(part.threshold_v, part.slope_ohm, *switching, float(is_two_way))


def capacitor_voltage_v(design: designs.Design, bank: designs.Bank) -> float:
    """Return the voltage across one capacitor: DC on the link, and RMS in a filter."""
    if isinstance(bank, designs.AcFilter):
        return design.grid_peak_v(3 if bank.connection == "star" else 1) / math.sqrt(2)
    return design.dc_link_v / bank.series


def _bank(design: designs.Design, row: int, bank: designs.Bank) -> dict[str, float]:
    part = bank.part
    voltage_v = capacitor_voltage_v(design, bank)
    derating = capacitors.voltage_factor(voltage_v, part.rated_voltage_v, part.voltage_exponent, part.voltage_floor_pu)
    values = {
        "part": row,
        "life_s": part.rated_life_h * derating * SECONDS_PER_HOUR,
        "rated_c": part.rated_temperature_c,
        "max_c": part.rated_temperature_c,
    }
    if isinstance(part, AluminiumCapacitor):
        rise_k_per_a2 = part.rated_core_rise_k / part.rated_ripple_a**2
        values |= {
            "is_aluminium": 1,
            "rated_rise_k": part.rated_core_rise_k,
            "rise_halving_k": part.core_rise_halving_k,
            "max_c": part.rated_temperature_c + part.rated_core_rise_k,
        }
    else:
        rise_k_per_a2 = part.thermal_resistance_k_w * part.esr_ohm
    if isinstance(bank, designs.AcFilter):
        return values | {"steady_rise_k": _filter_rise_k(design, bank, voltage_v)}
    if any(isinstance(stage, designs.GridBridge) and stage.phases == 1 for stage in design.stages.values()):
        weight = capacitors.esr_ratio(part.esr_curve, 2 * design.grid_hz)
        values["twice_line_a2_per_w2"] = weight / (2 * (design.dc_link_v * design.modules) ** 2)
    return values | {"on_dc_link": 1, "rise_k_per_a2": rise_k_per_a2 / bank.parallel**2}


def _filter_rise_k(design: designs.Design, bank: designs.AcFilter, voltage_v: float) -> float:
    """Return a filter capacitor's rise, from the Joule loss of line and switching currents and the dielectric loss."""
    part = bank.part
    farads = bank.part.capacitance_uf / 1e6
    line_a = voltage_v * 2 * math.pi * design.grid_hz * farads
    switching_hz = max(stage.switching_hz for stage in design.stages.values())
    weighted_a2 = line_a**2 * capacitors.esr_ratio(part.esr_curve, design.grid_hz)
    weighted_a2 += (bank.switching_ripple_a / bank.parallel) ** 2 * capacitors.esr_ratio(part.esr_curve, switching_hz)
    dielectric_w = capacitors.dielectric_loss_w(voltage_v, design.grid_hz, farads, part.tan_delta)
    return part.thermal_resistance_k_w * (weighted_a2 * part.esr_ohm + dielectric_w)
