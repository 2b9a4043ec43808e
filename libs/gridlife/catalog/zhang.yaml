# The two converters of Zhang, Wang and Su 2021 (doi:10.1109/TPWRS.2020.3032579). The paper gives their sizes and
# circuits, and no value of a part. Those are assumed, from the module of Zhou 2020.

parts:
  igbt-1700v-3600a:
    extends: igbt-1700v-1000a
    description: A generic 1700 V, 3.6 kA IGBT
    slope_ohm: {value: 0.0004, basis: assumed, source: &scaled "The 1 kA module's, for 3.6 times the silicon"}
    switching_energy_mj: {value: 2740, basis: assumed, source: *scaled}
    reference_current_a: {value: 3600, basis: assumed, source: *scaled}
    thermal:
      resistance_k_w: {value: [0.00008, 0.00044, 0.005, 0.00086], basis: assumed, source: *scaled}

  diode-1700v-3600a:
    extends: diode-1700v-1000a
    description: The diode of the same module
    slope_ohm: {value: 0.00026, basis: assumed, source: *scaled}
    switching_energy_mj: {value: 880, basis: assumed, source: *scaled}
    reference_current_a: {value: 3600, basis: assumed, source: *scaled}
    thermal:
      resistance_k_w: {value: [0.00013, 0.001, 0.0096, 0.0018], basis: assumed, source: *scaled}

designs:
  pmsg-2mw:
    description: The full converter of a 2 MW turbine with a permanent-magnet generator, after Zhang 2021
    fatigue_model: {value: an_21_001, basis: assumed, source: &an "The one published model that covers small, quick swings; for a soldered module with a baseplate"}
    rated_power_kw: {value: 2000, basis: published, source: &sizes "Zhang 2021, section VI"}
    source:
      kind: wind
      cut_in_m_s: {value: 4, basis: assumed, source: &dfig "As for dfig-2mw"}
      rated_m_s: {value: 12, basis: assumed, source: *dfig}
      cut_out_m_s: {value: 25, basis: assumed, source: *dfig}
      hub_height_m: {value: 80, basis: assumed, source: *dfig}
      shear_exponent: {value: 0.143, basis: assumed, source: *dfig}
    dc_link_v: {value: 1050, basis: assumed, source: *dfig}
    grid_voltage_v: {value: 690, basis: assumed, source: *dfig}
    grid_hz: {value: 50, basis: assumed, source: *dfig}
    cabinet_rise_k: {value: 12, basis: assumed, source: *dfig}
    cabinet_load_rise_k: {value: 10, basis: assumed, source: *dfig}
    heat_sinks:
      generator: &water
        resistance_k_w: {value: [0.0018], basis: assumed, source: &sized "Sized for a junction near 120 °C at full load in 45 °C air"}
        time_constant_s: {value: [60], basis: assumed, source: *dfig}
        coolant_rise_k: {value: 20, basis: assumed, source: *dfig}
      grid: *water
    stages:
      generator:
        kind: generator_bridge
        igbt: igbt-1700v-3600a
        diode: diode-1700v-3600a
        switching_hz: {value: 2000, basis: assumed, source: *dfig}
        heat_sink: generator
        rated_voltage_v: {value: 690, basis: assumed, source: "That of the grid side"}
        rated_hz: {value: 50, basis: assumed, source: &geared "Usual for a geared machine"}
        min_speed_pu: {value: 0.35, basis: assumed, source: *geared}
      grid:
        kind: grid_bridge
        igbt: igbt-1700v-3600a
        diode: diode-1700v-3600a
        switching_hz: {value: 2000, basis: assumed, source: *dfig}
        heat_sink: grid
    capacitors:
      dc_link:
        kind: dc_link
        part: aluminium-4700uf-400v
        series: {value: 4, basis: assumed, source: *dfig}
        parallel: {value: 64, basis: assumed, source: &ripple "Keeps full-load ripple near the rating"}

  pv-inverter-500kw:
    description: A 500 kW central inverter, with a boost stage and a three-phase bridge, after Zhang 2021
    fatigue_model: {value: an_21_001, basis: assumed, source: *an}
    rated_power_kw: {value: 500, basis: published, source: *sizes}
    source:
      kind: pv
      array_kw: {value: 600, basis: assumed, source: &small "As for pv-boost-6kw"}
      temp_coefficient_per_k: {value: -0.004, basis: assumed, source: *small}
      noct_c: {value: 45, basis: assumed, source: *small}
      albedo: {value: 0.25, basis: assumed, source: *small}
    dc_link_v: {value: 1050, basis: assumed, source: *dfig}
    grid_voltage_v: {value: 690, basis: assumed, source: *dfig}
    grid_hz: {value: 50, basis: assumed, source: *dfig}
    cabinet_rise_k: {value: 5, basis: assumed, source: &fans "An outdoor cabinet with fans"}
    cabinet_load_rise_k: {value: 10, basis: assumed, source: *fans}
    heat_sinks:
      boost:
        resistance_k_w: {value: [0.013], basis: assumed, source: *sized}
        time_constant_s: {value: [120], basis: assumed, source: *small}
      bridge:
        resistance_k_w: {value: [0.011], basis: assumed, source: *sized}
        time_constant_s: {value: [120], basis: assumed, source: *small}
    stages:
      boost:
        kind: boost
        igbt: igbt-1700v-1000a
        diode: diode-1700v-1000a
        parallel: {value: 2, basis: assumed, source: *small}
        input_voltage_v: {value: 700, basis: assumed, source: "A string of twenty modules"}
        switching_hz: {value: 3000, basis: assumed, source: &class "Usual for the class"}
        heat_sink: boost
        inductor:
          resistance_ohm: {value: 0.002, basis: assumed, source: *class}
          surface_cm2: {value: 5000, basis: assumed, source: *class}
      bridge:
        kind: grid_bridge
        igbt: igbt-1700v-1000a
        diode: diode-1700v-1000a
        switching_hz: {value: 2500, basis: assumed, source: *class}
        heat_sink: bridge
    capacitors:
      dc_link:
        kind: dc_link
        part: aluminium-4700uf-400v
        series: {value: 4, basis: assumed, source: *dfig}
        parallel: {value: 16, basis: assumed, source: *ripple}
