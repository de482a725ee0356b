"""What a draft still lacks: assumed figures, ids, routes and queries. Each assumption is labelled.

Start with `assumptions`.
"""
