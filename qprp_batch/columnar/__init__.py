"""Steps on whole Arrow columns and tables, so that no row has to become a Python object.

Start with `arrays`. `row_groups` writes Parquet where Arrow's own writer is too slow.
"""
