"""Rasters for tests: in memory, and as files."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import rasterio
from rasterio.transform import Affine

from replikit.tasks.spatial.grid import Grid


@dataclass
class ArraySurface:
    values: np.ndarray
    grid: Grid
    name: str = "grid.tif"
    largest_read: int = 0

    def read(self, window):
        self.largest_read = max(self.largest_read, window.shape[0] * window.shape[1])
        found = np.full(window.shape, np.nan)
        if part := window.overlap(self.grid.window):
            found[part.within(window)] = self.values[part.within(self.grid.window)]
        return found


def surface(values, west=0.0, north=None, size=1.0, **grid):
    values = np.array(values, dtype=float)
    north = len(values) * size if north is None else north
    return ArraySurface(values, Grid(west, north, size, size, *values.shape, **grid))


def shapes(*geometries, crs="EPSG:4326"):
    return gpd.GeoSeries(list(geometries), crs=crs)


def write_tiff(path, values, west=0.0, north=10.0, size=1.0, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    profile = {"transform": Affine(size, 0, west, 0, -size, north), **profile}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **profile) as f:
        f.write(bands)
    return path
