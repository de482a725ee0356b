# The ten demands of the paper's Table 3 on the ARPANET topology: 20 nodes, 32 arcs and 1,610 paths.
# The paper's random arc data is not published. This is one seeded draw from the same ranges.
name: arpanet
generate:
  recipe: arpanet
  seed: 1  # the first whose mean path capacity rounds up to 6, which gives the demands of the table
solver:
  tolerance: 1.0e-6
