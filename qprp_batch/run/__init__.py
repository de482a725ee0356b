"""From a job file to a finished run folder: planning, Dask, durable parts and the final tables."""
