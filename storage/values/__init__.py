"""Exact forms of the values that Parquet and JSON alone would change."""
