name: sample
notes: [All figures are invented.]
input:
  arcs: arcs.csv
  queries: queries.csv
  nodes: nodes.csv
  risk_groups: ducts.csv
output: run
solver:
  tolerance: 1e-6
  absolute_tolerance: 0
  max_seconds: 10
  solutions: store
  max_solutions: 1000
  seed: 0
  method: auto
  enumerator: look_ahead
audit:
  importance: 3
cluster:
  workers: 1
