"""The tables of a job: their definitions, and how the cells that users wrote become a clean inventory.

Start with `schema`, then `reading`.
"""
