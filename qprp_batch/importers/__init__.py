"""Foreign network files to an inventory and a job: read, recognise the columns, fill the gaps, pose queries, write."""
