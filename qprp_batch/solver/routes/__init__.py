"""Queries that are held to listed or chosen routes. `exact` evaluates some routes, and `choosing` finds the best.

Start with `answer`.
"""
