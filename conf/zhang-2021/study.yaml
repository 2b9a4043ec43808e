# Scenarios I to III of Zhang, Wang and Su 2021, and its comparison of topologies.
#
#   gridlife ingest weather SUN_FILES --site sun
#   gridlife ingest weather WIND_FILES --site wind
#   gridlife ingest converters conf/zhang-2021/converters.csv
#   gridlife adequacy --study conf/zhang-2021/study.yaml     and likewise surrogate, lifetime and plan
#
# The paper's text gives the numbers of plants, the sizes of their converters, 25.9 MW of PV at bus 1, wind at buses 17
# and 23, and rooftops of 9 to 12 MW. The rest was in a figure that we lack, so the other places and sizes are ours:
# each plant of II, and the wind at bus 23, takes the place of a unit of about its rating at its bus.
# The dates of commissioning, which only `plan` uses, are made up.
name: zhang-2021
description: The IEEE Reliability Test System with synthetic wind and PV plants, after Zhang et al. 2021.

rates:
  thermal_factor: paper
  unavailability: instant
  use_risk: false    # the paper's rates are the handbook's

adequacy:
  grid: rts79
  scenarios:
    - name: I
      converters: []
    - &II
      name: II
      converters: [ii-*]
      retire: [gen 1, gen 2, gen 5, gen 6, gen 16, gen 17, gen 18, gen 9, gen 22]
      topology: chb
    - {<<: *II, name: II-npc, topology: npc}
    - {<<: *II, name: II-fcc, topology: fcc}
    - &III
      name: III
      converters: [ii-*, iii-*]
      retire: [gen 1, gen 2, gen 5, gen 6, gen 16, gen 17, gen 18, gen 9, gen 22, gen 31]
      topology: chb
    - {<<: *III, name: III-npc, topology: npc}
    - {<<: *III, name: III-fcc, topology: fcc}

surrogate:
  scenarios: [II, III]

plan:
  scenario: III
