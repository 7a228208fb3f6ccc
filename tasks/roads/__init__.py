"""Road distance to the nearest facility."""
