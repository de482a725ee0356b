"""Other people's network files to an inventory and a job: read, recognise, build, complete, write.

Start with `pipeline`.
"""
