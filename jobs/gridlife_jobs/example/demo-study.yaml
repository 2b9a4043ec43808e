# The study of `gridlife demo`. `gridlife init DIR` writes one with comments.
name: default
description: >-
  A synthetic utility with three districts. Real: the weather, which is NREL's typical years as shipped with pvlib, and the
  grid, which is the IEEE Reliability Test System. Synthetic: the converters, feeders and transformers, their telemetry,
  outages, rates and costs, and the twelve years that the forecast learns from.
lake: ../lake

inputs:
  weather:
    - path: weather
    - {path: synthetic-years.csv, site: synthetic-greensboro, synthetic: true}
    - {path: synthetic-telemetry.csv, site: greensboro, synthetic: true}
  converters: {path: [synthetic-converters.csv, synthetic-plant.csv], synthetic: true}
  components: {path: synthetic-components.csv, synthetic: true}
  outages: {path: synthetic-outages, synthetic: true}    # a Delta table

outages:
  backtest: true
  last_day: 2025-12-31

calibrate:
  sensor: heat_sink

forecast:
  sites: [synthetic-greensboro]
  design: pv-inverter-6kw
  backtest: true

rates:
  hourly: false

risk:
  backtest: true

adequacy:
  grid: rts79
  maintenance: levelled
  rse: 0.005
  scenarios:
    - {name: today}
    - {name: no-plants, converters: []}
    - {name: load-up-5-percent, load_factor: 1.05}
    - name: new-peaker
      units: [{name: peaker, bus: 13, capacity_mw: 100, forced_outage_rate: 0.05}]
    - {name: all-chb, topology: chb}
    - {name: all-npc, topology: npc}
    - {name: all-fcc, topology: fcc}

surrogate:
  scenarios: [today]
  runs: 24
  label_samples: 200000

plan:
  scenario: today
  years: 15
  budget_per_year: 600000
  failed_cost_per_kw: 320
  failed_outage_h: 1440
  costs:
    dfig-2mw:
      capacitors: {planned: 18000, lead_time_days: 90}
      power_stack: {planned: 60000, lead_time_days: 180}
    transformer: {customers: 40, lead_time_days: 540}
