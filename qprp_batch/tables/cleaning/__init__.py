"""From the cells of a user's files to clean tables: headers, types, the ties between tables, and suspect ids.

Start with `draft`, then `linking`.
"""
