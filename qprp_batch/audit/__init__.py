"""What the results mean: verdicts in words, changes between runs, weak points, one query explained.

Start with `findings`.
"""
