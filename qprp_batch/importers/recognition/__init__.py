"""Which sheet holds what, and which of its columns holds which fact in which unit.

Start with `fields`, then `recogniser`.
"""
