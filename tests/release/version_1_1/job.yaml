name: sample
notes: [All figures are invented.]
units: {time: ms, capacity: Gbit/s, demand: Mbit}
input:
  arcs: arcs.csv
  queries: queries.csv
  risk_groups: ducts.csv
  routes: routes.csv
  maintenance: windows.csv
  time_zone: Europe/Oslo
output: run
solver:
  solutions: store
audit:
  importance: 3
cluster:
  workers: 1
