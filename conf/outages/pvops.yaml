# Sandia's maintenance tickets of PV sites, from pvOps. A component is one site's inverters, and no ticket has an end.
#   gridlife ingest outages FILE --study conf/outages/pvops.yaml
#   gridlife outages --study conf/outages/pvops.yaml
ingest:
  outages:
    columns:
      component_id: randid
    where:
      Asset: Inverter
outages:
  backtest: true
