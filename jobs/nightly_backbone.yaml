# A nightly audit of three backbones with routers that fail, shared ducts and a target for every service.
#
# The inventory is synthetic: the cities are real, but every arc, duct, availability and target is invented.
# Some targets are missed on purpose, so the run exits with code 3.
#
# Units: time in ms, capacity in Gbit/s (which is Mbit per ms), demand in Mbit.
# Each arc has three states: cut, one 100 Gbit/s channel lost, and whole.
name: synthetic-backbone
input:
  arcs: nightly_backbone/arcs.csv
  queries: nightly_backbone/queries.csv
  nodes: nightly_backbone/nodes.csv
  risk_groups: nightly_backbone/ducts.csv
output: runs/synthetic-backbone/{date}
solver:
  tolerance: 1.0e-4
audit:
  importance: 5     # weak points listed for each query
  baseline: latest  # reuse what has not changed since the last night, and list what has
