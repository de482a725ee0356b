# The example of section 5.2 in Forghani-elahabad and Alsalami, Mathematics 11(24), 4889 (2023), CC BY 4.0.
# The arcs are its Table 2: each list holds the probabilities of capacity 0, 1, 2, ...
# Can 7 units get from node 1 to node 7 in 8 time units, for at most 213?
name: smart_grid
input:
  arcs: smart_grid/arcs.csv
  queries: smart_grid/queries.csv
solver:
  tolerance: 0
  absolute_tolerance: 0
  solutions: store
audit:
  importance: 5
