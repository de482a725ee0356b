"""The cheapest upgrades that meet a run's targets, with a proof.

Start with `planner`, which reads the table of `upgrades`, has `search` choose among them, and fills the plan's folder.
"""
