"""The work, as plain functions that know nothing of Prefect or the cache."""
