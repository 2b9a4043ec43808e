"""The lifetime chain in plain NumPy, written from the equations. It shares only the design's values with gridlife."""

import numpy as np
import rainflow
from scipy.signal import lfilter

YEAR_S = 365.25 * 86400


def power_w(design, weather, wind_height_m):
    source, rated_w = design.source, 1000 * design.rated_power_kw
    if "power_kw" in weather:
        return np.clip(1000 * weather["power_kw"].to_numpy(), 0, rated_w)
    if source.kind == "pv":
        sun = weather["ghi_w_m2"].clip(lower=0).to_numpy()
        cell_c = weather["temp_air_c"].to_numpy() + (source.noct_c - 20) * sun / 800
        return np.minimum(source.array_kw * sun * (1 + source.temp_coefficient_per_k * (cell_c - 25)), rated_w)
    wind = weather["wind_speed_m_s"].to_numpy() * (source.hub_height_m / wind_height_m) ** source.shear_exponent
    if source.power_curve:
        return np.minimum(1000 * np.interp(wind, *np.array(source.power_curve).T, left=0, right=0), rated_w)
    low, high = source.cut_in_m_s, source.rated_m_s
    quadratic = np.polyfit([low, (low + high) / 2, high], [0, ((low + high) / 2 / high) ** 3, 1], 2)
    share = np.where(wind < high, np.maximum(np.polyval(quadratic, wind), 0), 1)
    return rated_w * np.where((wind > low) & (wind < source.cut_out_m_s), share, 0)


def foster_rise(resistances, time_constants, loss_w, step_s):
    rise = np.zeros(len(loss_w))
    for resistance, time_constant in zip(resistances, time_constants, strict=True):
        decay = np.exp(-step_s / time_constant)
        rise += lfilter([resistance * (1 - decay)], [1, -decay], loss_w, zi=[decay * resistance * loss_w[0]])[0]
    return rise


def cycles_to_failure(model, swing, mean_c, heating_s, cap_s, use_minimum):
    if model.kind == "an_21_001":  # soldered on a baseplate, and taken from 15 % failed to 10 %
        swing, heating_s = np.maximum(swing, 1e-6), np.clip(heating_s, 0.04, 60)
        life = 2.9e9 * (60 / swing) ** np.exp((40 - swing) / 17) * swing**-4.3 * (1 + heating_s**-0.75) / (1 + 2**-0.75)
        life = life * np.exp(4.5e-20 / 1.38e-23 / (mean_c + 273.15))
        return life * model.chip_factor * (np.log(0.9) / np.log(0.85)) ** (1 / 3)
    if model.kind == "cips_2008":
        heating_s, cap_s, use_minimum = np.maximum(heating_s, 0.04), 15, True
    temp_c, heating_s = mean_c - use_minimum * swing / 2, np.minimum(heating_s, cap_s or np.inf)
    life = model.coefficient * np.maximum(swing, 1e-30) ** -getattr(model, "swing_exponent", 4.416)
    if model.kind == "coffin_manson":
        return life * np.exp(model.activation_ev / 8.617333262e-5 / (temp_c + 273.15))
    life = life * np.exp(1285 / (temp_c + 273)) * heating_s**-0.463 * model.bond_current_a**-0.716
    return life * (model.blocking_voltage_v / 100) ** -0.761 * model.bond_diameter_um**-0.5


def rotor(design, stage, power):
    """Phasors of the machine's equivalent circuit, with currents counted into it."""
    speed = stage.max_rpm * np.cbrt(power / (1000 * design.rated_power_kw * stage.max_rpm_power_pu))
    slip = 1 - np.clip(speed, stage.min_rpm, stage.max_rpm) / stage.synchronous_rpm
    reactance, volts = 2j * np.pi * design.grid_hz / 1000, design.grid_voltage_v * np.sqrt(2 / 3)
    mutual = reactance * stage.mutual_inductance_mh
    stator_a = -power / (1 - slip) / (1.5 * volts)
    rotor_a = (volts - (mutual + reactance * stage.stator_leakage_mh) * stator_a) / mutual
    rotor_v = slip * ((mutual + reactance * stage.rotor_leakage_mh) * rotor_a + mutual * stator_a)
    return slip, rotor_a * stage.turns_ratio, rotor_v / stage.turns_ratio


def operate(design, stage, power, grid_side_w):
    """IGBT loss, diode loss, fundamental frequency, and the link's ripple as (Hz, mean square) pairs."""
    link_v = design.dc_link_v

    def switching_w(part, current_a):
        joules = part.switching_energy_mj / 1000 * link_v * current_a
        return stage.switching_hz * joules / (part.reference_voltage_v * part.reference_current_a)

    if stage.kind == "boost":
        amps, duty = power / design.modules / stage.input_voltage_v / stage.parallel, 1 - stage.input_voltage_v / link_v
        losses = [
            share * (part.threshold_v * amps + part.slope_ohm * amps**2) + switching_w(part, amps)
            for part, share in ((stage.igbt, duty), (stage.diode, 1 - duty))
        ]
        return *losses, None, [(stage.switching_hz, stage.parallel * amps**2 * duty * (1 - duty))]
    phases = getattr(stage, "phases", 3)
    if stage.kind == "rotor_bridge":
        slip, current, voltage = rotor(design, stage, power)
        peak_a, modulation = np.abs(current) * (power > 0) / design.modules, 2 * np.abs(voltage) / link_v
        cos_phi, hertz = np.cos(np.angle(voltage) - np.angle(current)), np.abs(slip) * design.grid_hz
    else:
        peak_v = design.grid_voltage_v * np.sqrt(2 / phases)
        peak_a, cos_phi = np.abs(grid_side_w) / design.modules / (phases / 2 * peak_v), np.sign(grid_side_w)
        modulation, hertz = peak_v / link_v * (2 if phases == 3 else 1), np.full(len(power), design.grid_hz)
    amps = peak_a / stage.parallel
    losses = [
        amps * part.threshold_v * (1 / (2 * np.pi) + sign * modulation * cos_phi / 8)
        + amps**2 * part.slope_ohm * (1 / 8 + sign * modulation * cos_phi / (3 * np.pi))
        + switching_w(part, amps) / np.pi
        for part, sign in ((stage.igbt, 1), (stage.diode, -1))
    ]
    if phases == 3:
        shape = np.sqrt(3) / (4 * np.pi) + cos_phi**2 * (np.sqrt(3) / np.pi - 9 * modulation / 16)
        return *losses, hertz, [(stage.switching_hz, peak_a**2 * modulation * shape)]
    mean_a = power / design.modules / link_v
    rest = 4 * modulation * peak_a**2 / (3 * np.pi) - 1.5 * mean_a**2
    return *losses, hertz, [(2 * design.grid_hz, mean_a**2 / 2), (stage.switching_hz, rest)]


def capacitor_life_h(design, bank, cabinet_c, ripples):
    part = bank.part
    if bank.kind == "ac_filter":
        volts = design.grid_voltage_v / (np.sqrt(3) if bank.connection == "star" else 1)
        siemens = 2 * np.pi * design.grid_hz * part.capacitance_uf * 1e-6
        amps_2 = (volts * siemens) ** 2 + (bank.switching_ripple_a / bank.parallel) ** 2
        dielectric_w = volts**2 * siemens * part.tan_delta
    else:
        hertz, esr = np.array(part.esr_curve).T
        weighted = sum(np.interp(np.log(hz), np.log(hertz), esr) * square for hz, square in ripples)
        volts, amps_2, dielectric_w = design.dc_link_v / bank.series, weighted / esr[0] / bank.parallel**2, 0
    life_h = part.rated_life_h * max(volts / part.rated_voltage_v, part.voltage_floor_pu) ** -part.voltage_exponent
    if part.kind == "film_capacitor":
        core_c = cabinet_c + part.thermal_resistance_k_w * (amps_2 * part.esr_ohm + dielectric_w)
        return life_h * 2 ** ((part.rated_temperature_c - core_c) / 10)
    ripple_term = (1 - amps_2 / part.rated_ripple_a**2) * part.rated_core_rise_k / part.core_rise_halving_k
    return life_h * 2 ** ((part.rated_temperature_c - cabinet_c) / 10) * 2**ripple_term


def damage_per_year(design, weather, wind_height_m=10, cap_s=60, use_minimum=False):
    """By part, for a record at one step with no gaps or spikes."""
    step_s = (weather["time"].iloc[1] - weather["time"].iloc[0]).total_seconds()
    air_c, power = weather["temp_air_c"].to_numpy(), power_w(design, weather, wind_height_m)
    grid_side_w = power
    for stage in design.stages.values():
        if stage.kind == "rotor_bridge":
            _, current, voltage = rotor(design, stage, power)
            grid_side_w = -1.5 * (voltage * current.conj()).real * (power > 0)
    states = {name: operate(design, stage, power, grid_side_w) for name, stage in design.stages.items()}

    damage = {}
    for name, stage in design.stages.items():
        sink, factor = design.heat_sinks[stage.heat_sink], design.heat_sink_factor
        sharing = [other for other, each in design.stages.items() if each.heat_sink == stage.heat_sink]
        sink_w = sum(design.stages[other].devices * (states[other][0] + states[other][1]) for other in sharing)
        network = factor * np.array([sink.resistance_k_w, sink.time_constant_s])
        sink_c = air_c + sink.coolant_rise_k + foster_rise(*network, sink_w, step_s)
        for part, loss_w in zip((stage.igbt, stage.diode), states[name], strict=False):
            terms = part.thermal.resistance_k_w, part.thermal.time_constant_s
            junction_c = sink_c + foster_rise(*terms, loss_w, step_s)
            swing, mean, count, start, end = np.array(list(rainflow.extract_cycles(junction_c))).T
            used = (
                count / cycles_to_failure(part.fatigue, swing, mean, (end - start) * step_s, cap_s, use_minimum)
            ).sum()
            if (hertz := states[name][2]) is not None:
                half_s = 0.5 / np.maximum(hertz, 1e-9)
                swing = sum(
                    2 * loss_w * r * np.expm1(-half_s / tau) ** 2 / -np.expm1(-2 * half_s / tau)
                    for r, tau in zip(*terms, strict=True)
                )
                used += (
                    hertz * step_s / cycles_to_failure(part.fatigue, swing, junction_c, half_s, cap_s, use_minimum)
                ).sum()
            damage[f"{name}_{part.kind}"] = used

    ripples = [pair for state in states.values() for pair in state[3]]
    cabinet_c = air_c + design.cabinet_rise_k + design.cabinet_load_rise_k * power / (1000 * design.rated_power_kw)
    for name, bank in design.capacitors.items():
        damage[name] = (step_s / 3600 / capacitor_life_h(design, bank, cabinet_c, ripples)).sum()
    return {name: damage[name] * YEAR_S / (len(weather) * step_s) for name in design.part_counts()}
