"""The chain's first half turns a block of weather into power, and that into losses and ripple."""

import numpy as np

from gridlife.converters.kernel.circuit import PV, WIND_CURVE, WIND_TABLE
from gridlife.converters.models import dfig, loading, losses
from gridlife.core.arrays import Floats, Record
from gridlife.core.compiled import exp, formula, greater, lesser, log, vectorised


@vectorised
def load_power(source: Record, power_table: Floats, driver: Floats, temp_air_c: Floats, power_w: Floats) -> float:
    """Fill `power_w`, clipped to the rating, and return its sum."""
    rated_w = source.rated_w
    shear = source.shear
    total_w = 0.0
    if source.kind == PV:
        array_w = source.array_w
        coefficient = source.temp_coefficient_per_k
        noct_c = source.noct_c
        for i in range(len(driver)):
            irradiance = greater(driver[i], 0.0)
            cell_c = loading.pv_cell_temperature_c(irradiance, temp_air_c[i], noct_c)
            total_w += _clip(loading.pv_power_w(irradiance, cell_c, array_w, coefficient), rated_w, power_w, i)
    elif source.kind == WIND_CURVE:
        curve = loading.WindCurve(source.cut_in_m_s, source.rated_m_s, source.cut_out_m_s, source.a, source.b, source.c)
        for i in range(len(driver)):
            total_w += _clip(rated_w * loading.wind_power_pu(shear * driver[i], curve), rated_w, power_w, i)
    elif source.kind == WIND_TABLE:
        for i in range(len(driver)):
            total_w += _clip(1000 * _look_up(power_table, shear * driver[i]), rated_w, power_w, i)
    else:
        for i in range(len(driver)):
            total_w += _clip(1000 * driver[i], rated_w, power_w, i)
    return total_w


@formula
def _clip(offered_w: float, rated_w: float, power_w: Floats, at: int) -> float:
    power_w[at] = taken_w = lesser(greater(offered_w, 0.0), rated_w)
    return float(taken_w)


@formula
def _look_up(table: Floats, x: float) -> float:
    """Interpolate linearly between the table's points. Return zero outside them."""
    low = 0
    high = table.shape[1] - 1
    if x < table[0, low] or x > table[0, high]:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= x else (low, middle)
    share = (x - table[0, low]) / (table[0, high] - table[0, low])
    return float(table[1, low] + share * (table[1, high] - table[1, low]))


@formula
def _loss_model(switch: Record) -> losses.LossModel:
    return losses.LossModel(
        switch.threshold_v,
        switch.slope_ohm,
        switch.switching_v,
        switch.switching_w,
        switch.switching_ohm,
        switch.is_two_way,
    )


@vectorised
def run_boost(
    stage: Record, igbt: Record, diode: Record, power_w: Floats, igbt_w: Floats, diode_w: Floats, ripple_a2: Floats
) -> None:
    """Fill each device's loss, and add to the link's ripple. Legs get no credit for interleaving."""
    igbt_model = _loss_model(igbt)
    diode_model = _loss_model(diode)
    duty = stage.duty
    amps_per_w = stage.amps_per_w / stage.parallel
    weight = stage.ripple_weight * stage.parallel
    for i in range(len(power_w)):
        igbt_w[i] = losses.boost_loss_w(igbt_model, amps_per_w * power_w[i], duty)
        diode_w[i] = losses.boost_loss_w(diode_model, amps_per_w * power_w[i], 1 - duty)
    if weight > 0:
        for i in range(len(power_w)):
            ripple_a2[i] += weight * losses.boost_ripple_a2(amps_per_w * power_w[i], duty)


@vectorised
def run_grid_bridge(
    stage: Record, igbt: Record, diode: Record, power_w: Floats, igbt_w: Floats, diode_w: Floats, ripple_a2: Floats
) -> None:
    """Fill the grid side's losses and ripple. Power drawn from the grid moves the loss from the IGBT to the diode."""
    igbt_model = _loss_model(igbt)
    diode_model = _loss_model(diode)
    modulation = stage.modulation
    amps_per_w = stage.amps_per_w / stage.parallel
    if stage.phases == 3:
        ripple_per_w2 = losses.three_phase_ripple_a2(stage.amps_per_w, modulation, modulation)
    else:
        ripple_per_w2 = losses.single_phase_ripple_a2(stage.amps_per_w, modulation)
    ripple_per_w2 *= stage.ripple_weight
    for i in range(len(power_w)):
        current_a = amps_per_w * abs(power_w[i])
        active = modulation if power_w[i] >= 0 else -modulation
        igbt_w[i] = losses.bridge_loss_w(igbt_model, current_a, active)
        diode_w[i] = losses.bridge_loss_w(diode_model, current_a, -active)
        ripple_a2[i] += ripple_per_w2 * power_w[i] ** 2


@vectorised
def run_generator_bridge(
    stage: Record,
    igbt: Record,
    diode: Record,
    power_w: Floats,
    period_s: Floats,
    igbt_w: Floats,
    diode_w: Floats,
    ripple_a2: Floats,
) -> None:
    """Fill the losses, the ripple and the currents' period of a bridge that rectifies at unity power factor."""
    igbt_model = _loss_model(igbt)
    diode_model = _loss_model(diode)
    parallel = stage.parallel
    weight = stage.ripple_weight
    slowest_pu = stage.slowest_pu
    rated_w = stage.fastest_from_w
    rated_hz = stage.rated_hz
    amps_per_w = stage.amps_per_w
    rated_modulation = stage.modulation
    for i in range(len(power_w)):
        speed_pu = greater(exp(log(power_w[i] / rated_w) / 3), slowest_pu)
        current_a = amps_per_w * power_w[i] / speed_pu
        modulation = rated_modulation * speed_pu
        period_s[i] = 1 / (rated_hz * speed_pu)
        igbt_w[i] = losses.bridge_loss_w(igbt_model, current_a / parallel, -modulation)
        diode_w[i] = losses.bridge_loss_w(diode_model, current_a / parallel, modulation)
        ripple_a2[i] += weight * losses.three_phase_ripple_a2(current_a, modulation, modulation)


@vectorised
def turn_rotor(
    stage: Record, grid_hz: float, power_w: Floats, slips: Floats, rotor_w: Floats, period_s: Floats
) -> None:
    """Fill the slip, the power that the rotor delivers, and the period of its currents."""
    machine = _machine(stage)
    for i in range(len(power_w)):
        slips[i] = dfig.slip(machine, power_w[i])
    for i in range(len(power_w)):
        rotor_w[i] = dfig.rotor_power_w(power_w[i], slips[i])
        period_s[i] = 1 / max(abs(slips[i]) * grid_hz, 1e-9)


@vectorised
def run_rotor_bridge(
    source: Record,
    stage: Record,
    igbt: Record,
    diode: Record,
    power_w: Floats,
    slips: Floats,
    igbt_w: Floats,
    diode_w: Floats,
    ripple_a2: Floats,
) -> None:
    """Fill the losses and the ripple of the rotor side, which is off while the turbine stands."""
    igbt_model = _loss_model(igbt)
    diode_model = _loss_model(diode)
    machine = _machine(stage)
    modules = source.modules
    parallel = stage.parallel
    weight = stage.ripple_weight
    half_link_v = source.dc_link_v / 2
    for i in range(len(power_w)):
        rotor_a, rotor_v = dfig.rotor_peaks(machine, power_w[i], slips[i])
        active = -dfig.rotor_power_w(power_w[i], slips[i]) / (1.5 * rotor_a * half_link_v)
        current_a = rotor_a / modules * np.float64(power_w[i] > 0)
        igbt_w[i] = losses.bridge_loss_w(igbt_model, current_a / parallel, active)
        diode_w[i] = losses.bridge_loss_w(diode_model, current_a / parallel, -active)
        ripple_a2[i] += weight * losses.three_phase_ripple_a2(current_a, rotor_v / half_link_v, active)


@formula
def _machine(stage: Record) -> dfig.Machine:
    return dfig.Machine(
        stage.slowest_pu,
        stage.fastest_pu,
        stage.fastest_from_w,
        stage.stator_peak_v,
        stage.mutual_ohm,
        stage.stator_ohm,
        stage.rotor_ohm,
        stage.turns_ratio,
    )
