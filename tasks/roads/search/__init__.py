"""The graph of links between junctions, and the compiled searches on it."""
