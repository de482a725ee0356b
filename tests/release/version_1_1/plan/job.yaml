# Confirms the plan beside it: qprp-batch submit job.yaml
name: sample-upgraded
notes:
- The inventory as it would be with the upgrades of plan.parquet, which are not built
  yet.
- All figures are invented.
units:
  time: ms
  capacity: Gbit/s
  demand: Mbit
input:
  arcs: arcs.parquet
  queries: queries.parquet
  risk_groups: risk_groups.parquet
  routes: routes.parquet
  maintenance: maintenance.parquet
output: run
solver:
  solutions: store
audit:
  importance: 3
