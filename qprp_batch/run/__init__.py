"""The run folder: its plan, lock, baseline and final tables, and the submit that fills it.

Start with `runner`.
"""
