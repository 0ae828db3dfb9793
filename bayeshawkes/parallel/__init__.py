"""Tasks on worker processes or a Dask cluster, and their progress."""
