"""Boundaries, zonal statistics, slope and distance to lines."""
