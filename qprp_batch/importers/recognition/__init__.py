"""Which column of a sheet holds which fact, and in which unit.

Start with `fields`, then `recogniser`.
"""
