"""The sweeps that decide one component after another, and merge the cases that have the same future.

Start with `diagram`.
"""
