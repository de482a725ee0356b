# The paper's 1,000 random problems (its Table 4): 100 networks for each size from 31 to 40 nodes.
# The paper only lists their solutions. This job also proves each failure probability to six digits.
name: random_1000
generate:
  recipe: random
  seed: 0
  min_nodes: 31
  max_nodes: 40
  networks_per_size: 100
solver:
  tolerance: 1.0e-6
  absolute_tolerance: 0
  solutions: count  # store writes about 18 million paths to solutions.parquet
