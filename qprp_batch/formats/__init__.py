"""From bytes to cells, for text tables, workbooks and Parquet, and from cells to ids, numbers and lists.

Start with `any_format`.
"""
