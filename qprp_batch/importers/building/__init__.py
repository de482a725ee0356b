"""From recognised sheets to draft networks, with only what the files state.

Start with `networks`.
"""
