# The smart grid of smart_grid.yaml, with each demand split over one, two and three paths that share no arc.
# The paths are chosen so that the reliability is highest; routes.parquet lists them.
name: smart_grid_split
input:
  arcs: smart_grid/arcs.csv
  queries: smart_grid/split_queries.csv
solver:
  tolerance: 0
  absolute_tolerance: 0
audit:
  importance: 5
