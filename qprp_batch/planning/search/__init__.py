"""Chooses among upgrades. An upgrade never hurts, so whatever is part of a set that misses a target misses it too.

Start with `rounds`. A set of one network's upgrades is an int with a bit for each, and a price is a whole number.
"""
