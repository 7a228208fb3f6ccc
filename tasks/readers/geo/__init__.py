"""Reads vector layers, points, rasters and OpenStreetMap."""
