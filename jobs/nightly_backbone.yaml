# A nightly audit of three backbones with routers that fail, shared ducts and a target for every service.
# Some targets are missed on purpose, so the run exits with code 3.
name: synthetic-backbone
notes:
  - The inventory is synthetic. Its cities are real and all of its figures are invented.
  - Time is in ms, capacity in Gbit/s (which is Mbit per ms) and demand in Mbit.
  - An arc is whole, cut, or short of one 100 Gbit/s channel.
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
