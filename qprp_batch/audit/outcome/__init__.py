"""What a finished run found: counts, the order in which things matter, and the sentences under its headline.

Start with `findings`, then `verdict`.
"""
