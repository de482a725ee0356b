"""What a draft still lacks: assumed figures, ids and queries. Each assumption is labelled.

Start with `assumptions`.
"""
