"""What `qprp_batch` offers a program or a notebook without a job file. Arguments of a wrong type stop here.

Start with `one_query`, then `many_queries`.
"""
