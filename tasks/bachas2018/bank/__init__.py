"""Reads Bansefi's files into partitions that keep each client whole."""
