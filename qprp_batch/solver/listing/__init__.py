"""Counts and lists a query's solutions, with the paper's node-child matrix.

Start with `enumerator` for the search, and `chunks` for solutions that are kept.
"""
