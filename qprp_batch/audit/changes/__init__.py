"""What differs between two runs, and the edits that bear on it.

Start with `compare`.
"""
