# Zhou and Blaabjerg 2020 (doi:10.1109/TIA.2020.2977301). The paper omits its fatigue constants, its cooling and
# the cabinet's temperature. Those are assumed, and were not tuned towards the paper's lives.

parts:
  igbt-1700v-1000a:
    kind: igbt
    description: The IGBT of a 1700 V, 1 kA half-bridge module
    threshold_v: {value: 1.0, basis: assumed, source: &split "The paper gives only the total drop at 1 kA"}
    slope_ohm: {value: 0.00145, basis: derived, source: "2.45 V at 1 kA (Zhou 2020, Table II), less the threshold"}
    switching_energy_mj: {value: 760, basis: derived, source: "430 + 330 mJ (Zhou 2020, Table II)"}
    reference_voltage_v: {value: 900, basis: assumed, source: &test "The usual test voltage of 1700 V modules"}
    reference_current_a: {value: 1000, basis: published, source: &table2 "Zhou 2020, Table II"}
    thermal:
      resistance_k_w: {value: [0.0003, 0.0016, 0.018, 0.0031], basis: published, source: *table2}
      time_constant_s: {value: [0.003, 0.0013, 0.04, 0.4], basis: published, source: *table2}
    max_junction_c: {value: 150, basis: assumed, source: &hot "The temperature of Table II's values"}
    fatigue: &bayerer
      kind: bayerer
      coefficient: {value: 2.03e+14, basis: assumed, source: &borrowed "As in Sandelic 2022, Table II"}
      bond_current_a: {value: 10, basis: assumed, source: *borrowed}
      bond_diameter_um: {value: 300, basis: assumed, source: *borrowed}
      blocking_voltage_v: {value: 1700, basis: assumed, source: "The class for a 1050 V link"}
    spread: &switch_spread
      kind: weibull
      shape: {value: 3.0, basis: derived, source: &shape "Implied by the 20-year figures of Zhou 2020"}

  diode-1700v-1000a:
    kind: diode
    description: The diode of the same module
    threshold_v: {value: 1.0, basis: assumed, source: *split}
    slope_ohm: {value: 0.00095, basis: derived, source: "1.95 V at 1 kA (Zhou 2020, Table II), less the threshold"}
    switching_energy_mj: {value: 245, basis: published, source: *table2}
    reference_voltage_v: {value: 900, basis: assumed, source: *test}
    reference_current_a: {value: 1000, basis: published, source: *table2}
    thermal:
      resistance_k_w: {value: [0.00048, 0.00361, 0.0346, 0.00647], basis: published, source: *table2}
      time_constant_s: {value: [0.0002, 0.0009, 0.03, 0.2], basis: published, source: *table2}
    max_junction_c: {value: 150, basis: assumed, source: *hot}
    fatigue: *bayerer
    spread: *switch_spread

  aluminium-4700uf-400v:
    kind: aluminium_capacitor
    description: A 4700 µF, 400 V screw-terminal capacitor
    capacitance_uf: {value: 4700, basis: published, source: &table1 "Zhou 2020, Table I"}
    rated_life_h: {value: 6000, basis: published, source: &table3 "Zhou 2020, Table III"}
    rated_temperature_c: {value: 105, basis: published, source: *table3}
    rated_voltage_v: {value: 400, basis: published, source: *table3}
    rated_ripple_a: {value: 13.4, basis: published, source: *table3}
    rated_core_rise_k: {value: 10, basis: published, source: *table3}
    core_rise_halving_k: {value: 5, basis: published, source: *table3}
    voltage_exponent: {value: 5, basis: published, source: *table3}
    voltage_floor_pu: {value: 0.6, basis: assumed, source: &floor "Makers give no credit below it"}
    esr_curve: {value: [[100, 1], [1000, 0.6], [10000, 0.5]], basis: assumed, source: "Usual for the class"}
    spread:
      kind: weibull
      shape: {value: 5.0, basis: derived, source: *shape}

  film-10uf-780v:
    kind: film_capacitor
    description: A 10 µF, 780 V AC polypropylene capacitor
    capacitance_uf: {value: 10, basis: published, source: *table1}
    rated_life_h: {value: 100000, basis: published, source: *table3}
    rated_temperature_c: {value: 75, basis: published, source: *table3}
    rated_voltage_v: {value: 780, basis: published, source: *table3}
    rated_ripple_a: {value: 30, basis: published, source: *table3}
    esr_ohm: {value: 0.003, basis: published, source: *table3}
    tan_delta: {value: 0.0002, basis: published, source: *table3}
    thermal_resistance_k_w: {value: 14.1, basis: published, source: *table3}
    voltage_exponent: {value: 0.7, basis: published, source: "Zhou 2020, Table III. About 7 is usual, which would give 2.2 times the life"}
    voltage_floor_pu: {value: 0.6, basis: assumed, source: *floor}
    spread:
      kind: weibull
      shape: {value: 5.0, basis: assumed, source: "As the aluminium capacitor's"}

designs:
  dfig-2mw:
    description: The back-to-back converter of the 2 MW doubly fed turbine of Zhou 2020, with both capacitor banks
    fatigue_model: {value: an_21_001, basis: assumed, source: &an "The one published model that covers small, quick swings; for a soldered module with a baseplate"}
    rated_power_kw: {value: 2000, basis: published, source: *table1}
    source:
      kind: wind
      cut_in_m_s: {value: 4, basis: published, source: &section2 "Zhou 2020, section II"}
      rated_m_s: {value: 12, basis: published, source: *section2}
      cut_out_m_s: {value: 25, basis: published, source: *section2}
      hub_height_m: {value: 80, basis: assumed, source: "Usual at 2 MW"}
      shear_exponent: {value: 0.143, basis: assumed, source: "The one-seventh law for open land"}
    dc_link_v: {value: 1050, basis: published, source: *table1}
    grid_voltage_v: {value: 690, basis: derived, source: "563 V peak a phase (Zhou 2020, Table I)"}
    grid_hz: {value: 50, basis: assumed, source: &grid "A four-pole machine on a 50 Hz grid"}
    cabinet_rise_k: {value: 12, basis: assumed, source: &cabinet "Cooled to keep the film capacitors within rating in 45 °C air"}
    cabinet_load_rise_k: {value: 10, basis: assumed, source: *cabinet}
    heat_sinks:
      rotor:
        resistance_k_w: {value: [0.003], basis: assumed, source: &plate "Water cooling, 18 K/kW for each module"}
        time_constant_s: {value: [60], basis: assumed, source: *plate}
        coolant_rise_k: {value: 20, basis: assumed, source: &loop "A water-to-air heat exchanger"}
      grid:
        resistance_k_w: {value: [0.006], basis: assumed, source: *plate}
        time_constant_s: {value: [60], basis: assumed, source: *plate}
        coolant_rise_k: {value: 20, basis: assumed, source: *loop}
    stages:
      rotor:
        kind: rotor_bridge
        igbt: igbt-1700v-1000a
        diode: diode-1700v-1000a
        parallel: {value: 2, basis: assumed, source: "The rotor side carries twice the grid side's current"}
        switching_hz: {value: 2000, basis: published, source: *table1}
        heat_sink: rotor
        synchronous_rpm: {value: 1500, basis: assumed, source: *grid}
        min_rpm: {value: 1050, basis: published, source: *table1}
        max_rpm: {value: 1800, basis: published, source: *table1}
        max_rpm_power_pu: {value: 0.6, basis: assumed, source: "Top speed near 10 m/s, before rated power"}
        mutual_inductance_mh: {value: 2.91, basis: published, source: *table1}
        stator_leakage_mh: {value: 0.04, basis: published, source: *table1}
        rotor_leakage_mh: {value: 0.06, basis: published, source: *table1}
        turns_ratio: {value: 0.369, basis: published, source: *table1}
      grid:
        kind: grid_bridge
        igbt: igbt-1700v-1000a
        diode: diode-1700v-1000a
        switching_hz: {value: 2000, basis: published, source: *table1}
        heat_sink: grid
    capacitors:
      dc_link:
        kind: dc_link
        part: aluminium-4700uf-400v
        series: {value: 4, basis: published, source: *table1}
        parallel: {value: 18, basis: published, source: *table1}
      ac_filter:
        kind: ac_filter
        part: film-10uf-780v
        connection: delta
        parallel: {value: 10, basis: published, source: *table1}
        switching_ripple_a: {value: 57, basis: assumed, source: "About 100 A a line through the 125 µH inductor"}
