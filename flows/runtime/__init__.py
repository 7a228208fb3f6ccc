"""Runs a flow's wiring on Prefect and Dask, against the cache."""
