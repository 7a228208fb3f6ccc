"""Jobs as Prefect tasks on Dask, the cluster, and what the Prefect UI shows."""
