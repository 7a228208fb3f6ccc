"""Turns a request into a run of a flow's wiring, against the cache."""
