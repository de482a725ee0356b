"""Units, line rates and lengths on the globe, as files and flags spell them.

Start with `units`.
"""
