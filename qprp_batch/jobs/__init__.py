"""The job file, and the paper's generators that a job can name in place of tables.

Start with `job`.
"""
