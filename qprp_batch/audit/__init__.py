"""What the results mean: the outcome of a run, changes between runs, weak points, one query explained.

Start with `outcome`. `wording`, `quantities` and `terms` hold the words that pages and terminals share.
"""
