"""The cheapest upgrades that meet a run's targets, with a proof.

Start with `interface`: it reads the `offers`, has the `planner` run the `search`, and writes the `output`.
"""
