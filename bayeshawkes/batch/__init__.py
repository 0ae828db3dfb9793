"""Many searches, on processes or on Dask, with resuming."""
