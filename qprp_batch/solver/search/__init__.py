"""Finds one path that succeeds while each component is within a range of states, or proves that there is none.

Start with `box`, then `path_search`.
"""
